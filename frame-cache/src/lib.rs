//! Plans which bytes of a variable-bit-rate video a proxy stores.
#![forbid(unsafe_code)]
