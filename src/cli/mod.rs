//! The command line: arguments and printing only.

mod console;
mod export;
mod flags;
mod modes;
mod outputs;
mod parallel;
mod reproduce;
mod solve;
mod study;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use clap_complete::Shell;

use crate::error::Result;
use crate::machine;
pub use parallel::ParallelSolve;

const EXAMPLES: &str = "\
Examples:
  bilap solve --mesh square:64 --eps 1e-6
  bilap modes --count 6 --plate --boundary 'free clamped:left'
  bilap study experiments/tour.toml --out results
  bilap reproduce --quick

Exit status: 0 solved, 2 bad input, 3 not converged or spoilt by rounding.";

const COMPLETION_EXAMPLES: &str = "\
Examples:
  bilap completions bash > ~/.local/share/bash-completion/completions/bilap
  bilap completions fish > ~/.config/fish/completions/bilap.fish";

/// Solves the clamped problem ε²Δ²u − Δu = f by Huang and Tang's mixed methods.
#[derive(Parser)]
#[command(name = "bilap", version, after_help = EXAMPLES, max_term_width = 100)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// How many threads to use [default: one for each core].
    #[arg(long, global = true, value_name = "N", help_heading = "General")]
    threads: Option<usize>,
}

#[derive(Subcommand)]
enum Command {
    Solve(Box<solve::Solve>),
    Modes(Box<modes::FindModes>),
    Study(study::RunStudy),
    Reproduce(reproduce::Reproduce),
    Export(export::Export),
    /// Print a shell's completion script.
    #[command(after_help = COMPLETION_EXAMPLES)]
    Completions {
        /// The shell.
        shell: Shell,
    },
}

/// How a command ended, if its input was good.
#[derive(Clone, Copy, PartialEq)]
enum Status {
    Solved,
    NotSolved,
}

impl Status {
    fn of(is_solved: bool) -> Self {
        if is_solved { Self::Solved } else { Self::NotSolved }
    }
}

/// Each command shows the flags that apply to it.
fn interface() -> clap::Command {
    Arguments::command()
        .mut_subcommand("solve", |solve| flags::hide(solve, "count buckling"))
        .mut_subcommand("modes", modes::FindModes::trimmed)
}

/// Runs the `bilap` program on the process's arguments.
pub fn run() -> ExitCode {
    let Arguments { command, threads } =
        Arguments::from_arg_matches(&interface().get_matches()).unwrap_or_else(|refusal| refusal.exit());
    let outcome = machine::on_new_pool(threads, || match command {
        Command::Solve(command) => command.run(),
        Command::Modes(command) => command.run(),
        Command::Study(command) => command.run(),
        Command::Reproduce(command) => command.run(),
        Command::Export(command) => command.run(),
        Command::Completions { shell } => completions(shell),
    });
    ExitCode::from(exit_status(outcome))
}

/// Also prints an error.
fn exit_status(outcome: Result<Status>) -> u8 {
    match outcome {
        Ok(Status::Solved) => 0,
        Ok(Status::NotSolved) => 3,
        Err(error) => {
            console::remark(format_args!("error: {error}"));
            if error.is_failure_to_solve() { 3 } else { 2 }
        }
    }
}

fn completions(shell: Shell) -> Result<Status> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut interface(), "bilap", &mut script);
    console::print(String::from_utf8_lossy(&script))?;
    Ok(Status::Solved)
}
