// Both builds write the host's bytes, and read what the host and others wrote.
import assert from "node:assert/strict";
import { test } from "node:test";
import zlib from "node:zlib";

import { assertSame, BUILDS, bytesNamed, cases, moduleFor, sha256 } from "./support.mjs";

const withByte = (bytes, position, byte) => bytes.slice().fill(byte, position, position + 1);

/** The configuration and the description of a chunk, as zarrita derives them from the metadata. */
function zarritaArguments(metadata) {
  if (metadata.zarr_format === 3) {
    const { data_type: dataType, shape, codecs } = metadata;
    return [codecs.at(-1).configuration, { dataType, shape, codecs }];
  }
  const names = { f4: "float32", f8: "float64", i2: "int16" };
  const [endian, type] = [metadata.dtype[0], metadata.dtype.slice(1)];
  const codecs = [];
  if (metadata.order === "F") codecs.push({ name: "transpose", configuration: { order: "F" } });
  if (endian === ">") codecs.push({ name: "bytes", configuration: { endian: "big" } });
  return [metadata.compressor, {
    dataType: names[type] ?? `v2:${type}`,
    shape: metadata.chunks,
    codecs,
  }];
}

for (const build of BUILDS) {
  const { Blosc2, compress, compressBrotli, decompress, decompressBrotli } = await moduleFor(build);

  test(`${build}: chunks are the host's, and settings that it refuses are refused`, async () => {
    const refused = cases.chunk.filter(({ chunk }) => !chunk);
    assert.ok(refused.length > 50 && cases.chunk.length > 1000);
    for (const { data, options, chunk, content } of cases.chunk) {
      const compressing = compress(bytesNamed(data), options);
      if (chunk) {
        assertSame(await compressing, bytesNamed(chunk), options);
        assertSame(await decompress(bytesNamed(chunk)), bytesNamed(content), options);
      } else {
        await assert.rejects(compressing, RangeError, JSON.stringify(options));
      }
    }
  });

  test(`${build}: a typed array gives its dtype`, async () => {
    const types = {
      "<i2": Int16Array,
      "<f4": Float32Array,
      "<u8": BigUint64Array,
      "|u1": Uint8Array,
    };
    const typed = cases.chunk.filter(({ chunk, options }) => chunk && options.dtype in types);
    const numeric = typed.filter(({ options }) => options.codec === "numeric");
    assert.ok(numeric.length > 20);
    for (const { data, options, chunk } of numeric) {
      const { dtype, ...rest } = options;
      const items = new types[dtype](bytesNamed(data).buffer);
      assertSame(await compress(items, rest), bytesNamed(chunk), options);
    }
  });

  test(`${build}: the Zarr codec reads and writes the chunks of Python's stores`, async () => {
    assert.ok(cases.zarr.length > 100);
    for (const { metadata, data, chunk, content } of cases.zarr) {
      const codec = Blosc2.fromConfig(...zarritaArguments(metadata));
      assertSame(await codec.encode(bytesNamed(data)), bytesNamed(chunk), metadata);
      assertSame(await codec.decode(bytesNamed(chunk)), bytesNamed(content), metadata);
    }
  });

  test(`${build}: Brotli gives the host's streams, and agrees with Node's both ways`, async () => {
    assert.ok(cases.brotli.length >= 60);
    for (const { data, clevel, stream } of cases.brotli) {
      const content = bytesNamed(data);
      const ours = await compressBrotli(content, { clevel });
      assertSame(ours, bytesNamed(stream), clevel);
      assertSame(zlib.brotliDecompressSync(ours), content, clevel);
      const params = { [zlib.constants.BROTLI_PARAM_QUALITY]: clevel };
      for (const given of [ours, zlib.brotliCompressSync(content, { params })]) {
        assertSame(await decompressBrotli(given), content, clevel);
      }
    }
  });

  test(`${build}: the fixtures and python-blosc2's chunks decode`, async () => {
    assert.ok(cases.stored.length > 50);
    for (const { name, chunk, sha256: expected } of cases.stored) {
      assert.equal(sha256(await decompress(bytesNamed(chunk))), expected, name);
    }
  });

  test(`${build}: a damaged chunk fares as on the host, and the next call works`, async () => {
    const isOrderly = (error) =>
      error instanceof Error && !/engine stopped|memory/.test(error.message);
    assert.ok(cases.damaged.length > 8);
    for (const { chunk, content, changes } of cases.damaged) {
      const whole = bytesNamed(chunk);
      for (const { position, byte, sha256: expected } of changes) {
        const decoding = decompress(withByte(whole, position, byte), { maxBytes: 1 << 20 });
        if (expected) assert.equal(sha256(await decoding), expected);
        else await assert.rejects(decoding, isOrderly);
      }
      for (const length of [0, 1, 15, 31, 32, 40, whole.length - 1]) {
        await assert.rejects(decompress(whole.subarray(0, length)), isOrderly);
      }
      assertSame(await decompress(whole), bytesNamed(content), chunk);
    }
  });

  test(`${build}: a damaged Brotli stream fares as in Node's decoder`, async () => {
    const whole = await compressBrotli(bytesNamed(cases.brotli[24].data).subarray(0, 3000), {
      clevel: 11,
    });
    assert.ok(whole.length > 500);
    for (let position = 0; position < whole.length; position++) {
      await assert.rejects(decompressBrotli(whole.subarray(0, position)), /cut short/);
      const damaged = withByte(whole, position, whole[position] ^ (1 << position % 8));
      let expected;
      try {
        const { buffer, engine } = zlib.brotliDecompressSync(damaged, { info: true });
        if (engine.bytesWritten === damaged.length) expected = buffer; // Node ignores what follows.
      } catch {
        // Then we must refuse it too.
      }
      if (expected) assertSame(await decompressBrotli(damaged), expected, position);
      else await assert.rejects(decompressBrotli(damaged), /damaged brotli stream: \w/);
    }
  });
}
