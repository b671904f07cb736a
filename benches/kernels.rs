//! The inner loops. `benches/compare.py` runs them beside their Python peers.
#![allow(missing_docs, reason = "criterion's macros make public items")]

use std::time::Duration;

use criterion::{Criterion, criterion_group, criterion_main};
use jacobid::bench;

fn thread_pool(threads: usize) -> rayon::ThreadPool {
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads);
    builder.build().unwrap()
}

fn kernels(criterion: &mut Criterion) {
    for threads in [1, 2] {
        let pool = thread_pool(threads);
        criterion.bench_function(&format!("simulate-{threads}"), |timer| {
            pool.install(|| timer.iter(|| bench::simulate(1)))
        });
    }
    let periods = bench::simulate(96);
    let pool = thread_pool(1);
    criterion.bench_function("crps", |timer| {
        pool.install(|| timer.iter(|| bench::sort_and_score(&periods)))
    });
    let solve = bench::optimiser();
    criterion.bench_function("optimiser", |timer| timer.iter(&solve));
    let fit = bench::trees();
    criterion.bench_function("trees", |timer| timer.iter(&fit));
    let mut step = bench::network_step();
    criterion.bench_function("network", |timer| pool.install(|| timer.iter(&mut step)));
    #[cfg(feature = "networks")]
    {
        let mut step = candle_step().unwrap();
        criterion.bench_function("network-candle", |timer| timer.iter(|| step().unwrap()));
    }
}

/// The same network and step on candle.
#[cfg(feature = "networks")]
fn candle_step() -> candle_core::Result<impl FnMut() -> candle_core::Result<()>> {
    use candle_core::{DType, Device, Module, Tensor};
    use candle_nn::{AdamW, Optimizer, VarBuilder, VarMap};

    let map = VarMap::new();
    let layer = |index: usize| {
        candle_nn::linear(
            bench::LAYERS[index],
            bench::LAYERS[index + 1],
            VarBuilder::from_varmap(&map, DType::F32, &Device::Cpu).pp(index),
        )
    };
    let network = candle_nn::seq()
        .add(layer(0)?)
        .add_fn(Tensor::relu)
        .add(layer(1)?)
        .add_fn(Tensor::relu)
        .add(layer(2)?);
    let random = |width: usize| Tensor::rand(0_f32, 1.0, (bench::BATCH, width), &Device::Cpu);
    let inputs = random(bench::LAYERS[0])?;
    let targets = random(bench::LAYERS[3])?;
    let mut adam = AdamW::new_lr(map.all_vars(), 1e-3)?;
    Ok(move || {
        let errors = (network.forward(&inputs)? - &targets)?;
        let mae = errors.abs()?.mean_all()?;
        adam.backward_step(&mae)
    })
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(500))
        .measurement_time(Duration::from_secs(2));
    targets = kernels
}
criterion_main!(benches);
