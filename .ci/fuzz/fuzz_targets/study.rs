#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(study) = bilap::Study::parse(text) {
        assert!(study.run_count() > 0);
    }
});
