//! Files that appear whole or not at all.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::base::error::{Error, Result};

/// A whole file under a temporary name.
pub struct Draft {
    file: NamedTempFile,
    path: PathBuf,
}

impl Draft {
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

    /// Where it will stand.
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn bytes(&self) -> Result<u64> {
        Ok(self
            .file
            .as_file()
            .metadata()
            .map_err(Error::io("write", &self.path))?
            .len())
    }

    pub fn publish(self) -> Result<PathBuf> {
        self.file
            .persist(&self.path)
            .map_err(|error| Error::io("write", &self.path)(error.error))?;
        Ok(self.path)
    }
}
