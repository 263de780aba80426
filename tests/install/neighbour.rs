//! Some other Rust static library, which uses its allocator and its panic runtime.

#[unsafe(no_mangle)]
pub extern "C" fn neighbour_catches_panic() -> bool {
    std::panic::set_hook(Box::new(|_| {}));
    std::panic::catch_unwind(|| panic!("{:?}", vec![1, 2, 3])).is_err()
}
