//! Gives the library a hash of all that it is built from. The cache of fits puts that hash into every
//! key, so a build with changed code never reads the fits of another.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::process::Command;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let mut hasher = DefaultHasher::new();
    for name in ["src", "Cargo.toml", "Cargo.lock"] {
        if Path::new(name).exists() {
            println!("cargo::rerun-if-changed={name}");
            hash_files(Path::new(name), &mut hasher)?;
        }
    }
    for variable in ["TARGET", "OPT_LEVEL", "CARGO_ENCODED_RUSTFLAGS"] {
        env::var_os(variable).hash(&mut hasher);
    }
    if let Some(compiler) = env::var_os("RUSTC") {
        let version = Command::new(compiler).arg("--version").output()?;
        version.stdout.hash(&mut hasher);
    }
    println!("cargo::rustc-env=JACOBID_BUILD={:016x}", hasher.finish());
    Ok(())
}

/// Hashes a file, or all the files in a folder.
fn hash_files(path: &Path, hasher: &mut DefaultHasher) -> io::Result<()> {
    if !path.is_dir() {
        // What cannot be read, such as an editor's lock file, is not compiled either.
        (path, fs::read(path).ok()).hash(hasher);
        return Ok(());
    }
    let entries = fs::read_dir(path)?.map(|entry| Ok(entry?.path()));
    let mut paths = entries.collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    paths.iter().try_for_each(|path| hash_files(path, hasher))
}
