//! The cached layers of one segment, kept together so that a request needs one look-up.

use cache_core::parts::{Demand, Entry};
use cache_core::snapshot::{Field, Reader, Writer};

use crate::{MAX_OBJECT_BYTES, SnapshotError};

/// A layer's size and pins, in one word.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layer(u64);

impl Layer {
    const PIN_SHIFT: u32 = u64::BITS - u16::BITS;

    #[inline]
    pub(crate) fn new(size_bytes: u64, pins: u16) -> Self {
        Self(u64::from(pins) << Self::PIN_SHIFT | size_bytes)
    }

    #[inline]
    pub(crate) fn size_bytes(self) -> u64 {
        self.0 & MAX_OBJECT_BYTES
    }

    #[inline]
    pub(crate) fn pins(self) -> u16 {
        (self.0 >> Self::PIN_SHIFT) as u16
    }

    #[inline]
    pub(crate) fn pinned_bytes(self) -> u64 {
        self.size_bytes() * u64::from(self.pins() > 0)
    }
}

/// What lies on a base layer, whose own size and pins are those of its [`Entry`].
#[derive(Clone, Debug, Default)]
pub(crate) struct Stack {
    pub(crate) demand: Demand,
    /// The layers from 1 up.
    pub(crate) upper: Box<[Layer]>,
}

impl Stack {
    #[inline]
    pub(crate) fn top(&self) -> u8 {
        self.upper.len() as u8
    }

    pub(crate) fn push(&mut self, layer: Layer) {
        self.upper = self.upper.iter().copied().chain([layer]).collect();
    }

    /// Keeps the layers up to `top`.
    pub(crate) fn cut(&mut self, top: u8) {
        self.upper = self.upper[..top.into()].into();
    }
}

/// All of a segment's layers, from the base up.
#[inline]
pub(crate) fn layers_of(base: &Entry<Stack>) -> impl Iterator<Item = (u8, Layer)> + Clone {
    let upper = base.value.upper.iter().copied();
    (0..=u8::MAX).zip(
        [Layer::new(base.size_bytes(), base.pins())]
            .into_iter()
            .chain(upper),
    )
}

impl Field for Layer {
    fn write(&self, out: &mut Writer) {
        out.put(&self.size_bytes()).put(&self.pins());
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let (size_bytes, pins) = (input.get()?, input.get()?);
        let in_range = (1..=MAX_OBJECT_BYTES).contains(&size_bytes);
        input.require(in_range, "a layer's size is out of range")?;
        Ok(Self::new(size_bytes, pins))
    }
}

impl Field for Stack {
    fn write(&self, out: &mut Writer) {
        out.put(&self.demand).put(&self.top());
        self.upper.iter().for_each(|layer| layer.write(out));
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let (demand, top): (_, u8) = (input.get()?, input.get()?);
        let upper = (0..top).map(|_| input.get()).collect::<Result<_, _>>()?;
        Ok(Self { demand, upper })
    }
}
