//! Admiral P4kbar V2, a format by ferris of Logicoma.

pub(crate) mod codec;
