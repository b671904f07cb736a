//! Atomic file writes: a file is written under a temporary name, and renamed once it is complete.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::base::error::{Error, Result};

/// A complete file that still has its temporary name. Dropping it deletes the file.
pub struct Draft {
    file: NamedTempFile,
    path: PathBuf,
}

impl Draft {
    /// Writes `content` to a temporary file in `folder`, and syncs it to disk.
    pub fn write(
        folder: &Path,
        name: &str,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<Self> {
        let path = folder.join(name);
        let file = Self::fill(folder, content).map_err(Error::io("write", &path))?;
        Ok(Self { file, path })
    }

    fn fill(
        folder: &Path,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<NamedTempFile> {
        let file = tempfile::Builder::new()
            .prefix(".jacobid")
            .make_in(folder, |path| std::fs::File::create_new(path))?;
        let mut out = BufWriter::new(file);
        content(&mut out)?;
        let file = out.into_inner().map_err(io::IntoInnerError::into_error)?;
        file.as_file().sync_all()?;
        Ok(file)
    }

    /// The path that the file will have once it is published.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The file's size.
    pub fn bytes(&self) -> Result<u64> {
        let metadata = self.file.as_file().metadata();
        Ok(metadata.map_err(Error::io("write", &self.path))?.len())
    }

    /// Renames the file to its final path, replacing any file there.
    pub fn publish(self) -> Result<PathBuf> {
        self.file
            .persist(&self.path)
            .map_err(|error| Error::io("write", &self.path)(error.error))?;
        Ok(self.path)
    }
}
