// Package zscodec implements the Zero Stuff-bit (ZS) scheme of Cena, Cibrario Bertolotti,
// Hu and Valenzano, "Preventing bit stuffing in CAN". A ZS frame has no stuff bit after
// its header, so its length depends on its identifier and DLC alone.
//
// [EncodeBits] and [DecodeBits] carry up to 53 bits in one frame. [Encode] and [Decoder]
// build on them to carry messages of 0 to 8 bytes, the longest two sizes as two frames.
//
// [EncodeFD] and [Decoder.DecodeFD] give CAN FD messages of 0 to 64 bytes the same property
// with a code of servercan's own, which puts up to 60 bytes in one frame.
//
// Nothing allocates. docs/codes.md gives both formats bit for bit, with a
// note on the patent that may cover ZS.
package zscodec
