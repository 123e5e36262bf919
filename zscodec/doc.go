// Package zscodec implements the Zero Stuff-bit (ZS) scheme of Cena, Cibrario Bertolotti,
// Hu and Valenzano, "Preventing bit stuffing in CAN". A ZS frame has no stuff bit after
// its header, so its length depends on its identifier and DLC alone.
//
// [EncodeBits] and [DecodeBits] carry up to 53 bits in one frame. [Encode] and [Decoder]
// build on them to carry messages of 0 to 8 bytes, the longest two sizes as two frames.
// Nothing allocates. docs/zs.md gives the format bit for bit, and docs/codes.md has a
// note on the patent that may cover it.
package zscodec
