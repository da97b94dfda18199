//! The binding between R and `robwald-core`.
//!
//! Every entry point returns a list: its values, or the one element `fault`,
//! which R turns into a condition. No error is ever thrown from Rust.

mod answer;
mod callback;
mod cox;
mod family;
mod fitting;
mod interrupt;
mod leave_out;
mod logrank;
mod memory;
mod planning;
mod read;
mod reply;
mod spec;
mod wald;

use extendr_api::prelude::*;

extendr_module! {
    mod robwald;
    use cox;
    use family;
    use fitting;
    use leave_out;
    use logrank;
    use planning;
    use wald;
}
