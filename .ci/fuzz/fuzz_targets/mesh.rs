#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(mesh) = bilap::Mesh::from_bytes(bytes) {
        assert!(mesh.mean_size() > 0.0 && mesh.mean_size().is_finite());
    }
});
