//! Matrices and vectors as Matrix Market text and as PETSc binary.

use std::io::{self, Write};

use crate::linalg::SparseMatrix;

/// The numbers by which PETSc's files begin.
const PETSC_MATRIX: usize = 1_211_216;
const PETSC_VECTOR: usize = 1_211_214;

pub enum Object<'a> {
    Matrix(&'a SparseMatrix),
    Vector(&'a [f64]),
}

/// The entries, without the zeros that fill out blocks.
fn nonzeros(matrix: &SparseMatrix) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
    matrix.triplets().filter(|entry| entry.2 != 0.0)
}

impl Object<'_> {
    pub fn matrix_market(&self, out: &mut dyn Write) -> io::Result<()> {
        match *self {
            Self::Matrix(matrix) => {
                writeln!(out, "%%MatrixMarket matrix coordinate real general")?;
                writeln!(out, "{} {} {}", matrix.nrows(), matrix.ncols(), nonzeros(matrix).count())?;
                nonzeros(matrix).try_for_each(|(row, column, value)| {
                    writeln!(out, "{} {} {value:e}", row + 1, column + 1)
                })
            }
            Self::Vector(vector) => {
                writeln!(out, "%%MatrixMarket matrix array real general\n{} 1", vector.len())?;
                vector.iter().try_for_each(|value| writeln!(out, "{value:e}"))
            }
        }
    }

    /// Big-endian, with 32-bit indices: a header, then for a matrix its row lengths and columns, then values.
    pub fn petsc(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut integers = |integers: &mut dyn Iterator<Item = usize>| {
            let too_large = |_| io::Error::other("the matrix exceeds PETSc's 32-bit indices");
            for integer in integers {
                out.write_all(&i32::try_from(integer).map_err(too_large)?.to_be_bytes())?;
            }
            io::Result::Ok(())
        };
        match *self {
            Self::Matrix(matrix) => {
                let mut lengths = vec![0; matrix.nrows()];
                nonzeros(matrix).for_each(|(row, ..)| lengths[row] += 1);
                let header = [PETSC_MATRIX, matrix.nrows(), matrix.ncols(), lengths.iter().sum()];
                integers(
                    &mut header.into_iter().chain(lengths).chain(nonzeros(matrix).map(|entry| entry.1)),
                )?;
                nonzeros(matrix).try_for_each(|(.., value)| out.write_all(&value.to_be_bytes()))
            }
            Self::Vector(vector) => {
                integers(&mut [PETSC_VECTOR, vector.len()].into_iter())?;
                vector.iter().try_for_each(|value| out.write_all(&value.to_be_bytes()))
            }
        }
    }
}
