//! Small files in each publisher's format, and what they must give. All values are synthetic.

mod across_publishers;
mod elexon;
mod elia;
mod energinet;
mod entsoe;
mod nord_pool;
mod omie;
