//! The `bilap` program.

/// Element matrices are small and short-lived, and this allocator serves them faster than the system's.
#[cfg(feature = "mimalloc")]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    bilap::cli::run()
}
