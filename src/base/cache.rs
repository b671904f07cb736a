//! The cache of fits: a folder of results, each under a hash of everything that it was made from.
//!
//! Nothing here can fail a run. An entry that cannot be read, or whose checksum is wrong, is made
//! again, and one that cannot be written is only lost. Entries are renamed into place when they are
//! complete, so any number of runs can share a folder without a lock.

use std::convert::Infallible;
use std::fmt::Debug;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::SystemTime;

use fearless_simd::Level;
use serde::Serialize;
use serde::de::DeserializeOwned;
use sha2::{Digest as _, Sha256};

/// The ending of the cache's own files. No other file is ever removed.
const SUFFIX: &str = ".jacobid-fit";

/// A SHA-256 hash.
pub type Digest = [u8; 32];

/// Gathers all that a result depends on. Each part is delimited, so two lists of parts give the same
/// hash only if they are the same.
#[derive(Clone, Default)]
pub struct CacheKey(Sha256);

impl CacheKey {
    /// Adds a small value, such as a setting, whose `Debug` form shows all of it.
    pub fn add(&mut self, value: impl Debug) {
        self.add_bytes(format!("{value:?}").as_bytes());
    }

    pub fn add_numbers(&mut self, numbers: impl IntoIterator<Item = f64>) {
        let numbers: Vec<[u8; 8]> = numbers.into_iter().map(f64::to_le_bytes).collect();
        self.add_bytes(numbers.as_flattened());
    }

    pub fn add_bytes(&mut self, bytes: &[u8]) {
        self.0.update((bytes.len() as u64).to_le_bytes());
        self.0.update(bytes);
    }

    /// The hash of what has been added so far.
    pub fn digest(&self) -> Digest {
        self.0.clone().finalize().into()
    }
}

/// Where a run keeps its fits. The default keeps none.
#[derive(Default)]
pub struct Cache(Option<Folder>);

impl Cache {
    /// When it is dropped, the entries that were used longest ago are removed until the rest take at
    /// most `most_bytes`.
    pub fn new(path: &Path, most_bytes: u64) -> Self {
        Self(Some(Folder {
            path: path.into(),
            most_bytes,
            used_bytes: AtomicU64::new(0),
        }))
    }

    pub fn is_on(&self) -> bool {
        self.0.is_some()
    }

    /// Reads a result, or else makes and keeps it. `describe` must add to the key all that `make`
    /// depends on, besides the program itself.
    pub fn get_or_make<T: Serialize + DeserializeOwned>(
        &self,
        describe: impl FnOnce(&mut CacheKey),
        make: impl FnOnce() -> T,
    ) -> T {
        let Ok(value) = self.get_or_try_make(describe, || Ok::<_, Infallible>(make()));
        value
    }

    /// Like [`Self::get_or_make`]. A failure is not kept.
    pub fn get_or_try_make<T: Serialize + DeserializeOwned, E>(
        &self,
        describe: impl FnOnce(&mut CacheKey),
        make: impl FnOnce() -> Result<T, E>,
    ) -> Result<T, E> {
        let Some(folder) = &self.0 else {
            return make();
        };
        let mut key = CacheKey::default();
        // Matrix products round differently with each set of instructions, and machines may share a folder.
        key.add((env!("JACOBID_BUILD"), Level::new()));
        describe(&mut key);
        if let Some(value) = folder.read(&key) {
            return Ok(value);
        }
        let value = make()?;
        let _ = folder.write(&key, &value);
        Ok(value)
    }
}

/// Each entry is a file that holds a checksum and then JSON.
struct Folder {
    path: PathBuf,
    most_bytes: u64,
    /// The size of the entries that this run has read or written.
    used_bytes: AtomicU64,
}

impl Folder {
    fn path_of(&self, key: &CacheKey) -> PathBuf {
        let name = key.digest().map(|byte| format!("{byte:02x}")).concat();
        self.path.join(name + SUFFIX)
    }

    fn read<T: DeserializeOwned>(&self, key: &CacheKey) -> Option<T> {
        let path = self.path_of(key);
        let bytes = fs::read(&path).ok()?;
        let (stated_checksum, json) = bytes.split_first_chunk()?;
        if *stated_checksum != checksum(key, json) {
            return None;
        }
        let value = serde_json::from_slice(json).ok()?;
        self.used_bytes
            .fetch_add(bytes.len() as u64, Ordering::Relaxed);
        // The time of modification stands for the time of use, which few file systems record.
        let file = File::options().write(true).open(&path);
        let _ = file.and_then(|file| file.set_modified(SystemTime::now()));
        Some(value)
    }

    /// A run whose own entries fill the cache adds no more, as they would only push each other out.
    fn write(&self, key: &CacheKey, value: &impl Serialize) -> io::Result<()> {
        let json = serde_json::to_vec(value)?;
        let size = (size_of::<Digest>() + json.len()) as u64;
        if self.used_bytes.fetch_add(size, Ordering::Relaxed) + size > self.most_bytes {
            return Ok(());
        }
        fs::create_dir_all(&self.path)?;
        // With the suffix, a draft that a killed run leaves behind is removed like any old entry. It
        // need not be synced to disk, since the checksum shows whether it arrived whole.
        let mut draft = tempfile::Builder::new()
            .suffix(SUFFIX)
            .tempfile_in(&self.path)?;
        draft.write_all(&checksum(key, &json))?;
        draft.write_all(&json)?;
        draft.persist(self.path_of(key))?;
        Ok(())
    }

    fn remove_least_recently_used(&self) -> io::Result<()> {
        let mut entries = Vec::new();
        for entry in fs::read_dir(&self.path)?.flatten() {
            if entry.file_name().to_string_lossy().ends_with(SUFFIX)
                && let Ok(metadata) = entry.metadata()
            {
                entries.push((metadata.modified()?, metadata.len(), entry.path()));
            }
        }
        entries.sort_unstable();
        let mut newer_bytes = 0;
        for (_, bytes, path) in entries.into_iter().rev() {
            newer_bytes += bytes;
            if newer_bytes > self.most_bytes {
                // Another run may have removed it already.
                let _ = fs::remove_file(path);
            }
        }
        Ok(())
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        let _ = self.remove_least_recently_used();
    }
}

/// It covers the key too, so an entry is refused under any other name than its own.
fn checksum(key: &CacheKey, json: &[u8]) -> Digest {
    let mut both = key.clone();
    both.add_bytes(json);
    both.digest()
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use tempfile::TempDir;

    use super::*;

    /// Room for three entries of [`is_kept`].
    const THREE_ENTRIES: u64 = 3500;

    /// Asks for the entry with this number, and says whether it was there.
    fn is_kept(cache: &Cache, number: u8) -> bool {
        let text = number.to_string().repeat(1000);
        let mut is_kept = true;
        let make = || {
            is_kept = false;
            text.clone()
        };
        assert_eq!(cache.get_or_make(|key| key.add(number), make), text);
        is_kept
    }

    fn files(folder: &TempDir) -> Vec<PathBuf> {
        let entries = fs::read_dir(folder).unwrap();
        entries.map(|entry| entry.unwrap().path()).collect()
    }

    #[test]
    fn parts_that_run_together_to_the_same_text_give_different_keys() {
        let digest = |parts: [&str; 2]| {
            let mut key = CacheKey::default();
            parts.iter().for_each(|part| key.add_bytes(part.as_bytes()));
            key.digest()
        };
        assert_ne!(digest(["ab", "c"]), digest(["a", "bc"]));
    }

    #[test]
    fn an_entry_that_is_changed_cut_or_swapped_is_made_again() {
        let folder = TempDir::new().unwrap();
        let cache = Cache::new(folder.path(), THREE_ENTRIES);
        assert!(!is_kept(&cache, 1));
        let path = files(&folder).remove(0);
        let sound = fs::read(&path).unwrap();
        assert!(!is_kept(&cache, 2));
        let other = files(&folder).into_iter().find(|other| *other != path);
        let mut changed = sound.clone();
        changed[500] = b'7';

        for damaged in [
            changed,
            sound[..500].to_vec(),
            Vec::new(),
            fs::read(other.unwrap()).unwrap(),
        ] {
            fs::write(&path, damaged).unwrap();
            let cache = Cache::new(folder.path(), THREE_ENTRIES);
            assert!(!is_kept(&cache, 1));
            assert!(is_kept(&cache, 1));
        }
    }

    #[test]
    fn the_entry_that_was_used_longest_ago_goes_first_and_other_files_stay() {
        let folder = TempDir::new().unwrap();
        let notes = folder.path().join("notes.txt");
        fs::write(&notes, [0; 5000]).unwrap();
        let mut kept = Vec::new();
        for number in [1, 2, 3, 1, 4, 1, 3, 2] {
            kept.push(is_kept(&Cache::new(folder.path(), THREE_ENTRIES), number));
            // An hour passes, so that the clock's resolution does not matter.
            for path in files(&folder) {
                let file = File::options().write(true).open(path).unwrap();
                let used = file.metadata().unwrap().modified().unwrap();
                file.set_modified(used - Duration::from_secs(3600)).unwrap();
            }
        }
        assert_eq!(kept, [false, false, false, true, false, true, true, false]);
        assert_eq!(files(&folder).len(), 4);
        assert!(notes.exists());
    }

    #[test]
    fn a_run_that_needs_more_than_the_limit_keeps_what_fits() {
        let folder = TempDir::new().unwrap();
        for expected in [0, 3, 3] {
            let cache = Cache::new(folder.path(), THREE_ENTRIES);
            assert_eq!(
                (0..9).filter(|&number| is_kept(&cache, number)).count(),
                expected
            );
            assert_eq!(files(&folder).len(), 3);
        }
    }

    #[test]
    fn runs_that_share_a_folder_all_get_the_right_entries() {
        let folder = TempDir::new().unwrap();
        std::thread::scope(|scope| {
            for first in 0..4 {
                let path = folder.path();
                scope.spawn(move || {
                    for number in first..100 {
                        is_kept(&Cache::new(path, THREE_ENTRIES), number % 5);
                    }
                });
            }
        });
        drop(Cache::new(folder.path(), THREE_ENTRIES));
        assert!((1..=3).contains(&files(&folder).len()));
    }
}
