use super::{Reader, SnapshotError, Writer};
use crate::Key;

/// A value that a snapshot can hold.
pub trait Field: Sized {
    /// Appends the value.
    fn write(&self, out: &mut Writer);

    /// Reads the value, and refuses one that could make a cache panic, hang or break a promise.
    ///
    /// # Errors
    /// [`SnapshotError::Invalid`] for such a value, or if the state ends early.
    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError>;
}

macro_rules! numbers {
    ($($number:ty),*) => {$(
        impl Field for $number {
            fn write(&self, out: &mut Writer) {
                out.bytes.extend_from_slice(&self.to_le_bytes());
            }

            fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
                let mut bytes = [0; size_of::<Self>()];
                bytes.copy_from_slice(input.take(size_of::<Self>())?);
                let number = Self::from_le_bytes(bytes);
                input.require((number as f64).is_finite(), "a number is not finite")?;
                Ok(number)
            }
        }
    )*};
}

numbers!(u8, u16, u32, u64, i8, i16, i32, i64, f32, f64);

impl Field for () {
    fn write(&self, _: &mut Writer) {}

    fn read(_: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        Ok(())
    }
}

impl Field for bool {
    fn write(&self, out: &mut Writer) {
        out.put(&u8::from(*self));
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let byte = input.get::<u8>()?;
        input.require(byte <= 1, "a flag is neither 0 nor 1")?;
        Ok(byte == 1)
    }
}

impl Field for Key {
    fn write(&self, out: &mut Writer) {
        out.put(&self.title).put(&self.rendition).put(&self.segment);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        Ok(Self::new(input.get()?, input.get()?, input.get()?))
    }
}

impl<T: Field> Field for Option<T> {
    fn write(&self, out: &mut Writer) {
        out.put(&self.is_some());
        if let Some(value) = self {
            out.put(value);
        }
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        input.get::<bool>()?.then(|| input.get()).transpose()
    }
}

impl<T: Field> Field for Vec<T> {
    fn write(&self, out: &mut Writer) {
        out.put_len(self.len());
        self.iter().for_each(|item| item.write(out));
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        // Grows with the items that are really there, whatever length is claimed.
        let mut items = (0..input.get_len()?)
            .map(|_| input.get())
            .collect::<Result<Self, _>>()?;
        items.shrink_to_fit();
        Ok(items)
    }
}

impl<T: Field + Default, const N: usize> Field for [T; N] {
    fn write(&self, out: &mut Writer) {
        self.iter().for_each(|item| item.write(out));
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let mut items = std::array::from_fn(|_| T::default());
        for item in &mut items {
            *item = input.get()?;
        }
        Ok(items)
    }
}
