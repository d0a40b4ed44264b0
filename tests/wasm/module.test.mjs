// The module's interface, its errors, and how it gets over traps and a lack of memory.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import zlib from "node:zlib";

import { assertSame, BUILDS, freshModule, moduleFor, OUTPUT } from "./support.mjs";

const PAGE = 1 << 16;
const MOST_PAGES = (4080 * 2 ** 20) / PAGE;
const CODECS = ["auto", "blosclz", "lz4", "lz4hc", "zlib", "zstd", "brotli", "numeric"];
const ITEMS = Int32Array.from({ length: 50_000 }, (_, i) => (i % 700) * (i % 11) + (i >> 9));
const BYTES = new Uint8Array(ITEMS.buffer);

const bloscpy = await freshModule();
const { Blosc2, compress, compressBrotli, decompress, decompressBrotli } = bloscpy;
const CHUNK = await compress(ITEMS);
const STREAM = await compressBrotli(BYTES);

/** From now on in this test, `prepare` gets the exports of each new instance. */
function onEachInstance(context, prepare) {
  const instantiate = WebAssembly.instantiate;
  return context.mock.method(WebAssembly, "instantiate", async (module, imports) => {
    const instance = await instantiate(module, imports);
    prepare(instance.exports);
    return instance;
  });
}

/** Takes pages that the allocator cannot use. It claims all that there are when it first runs. */
function growTo({ memory, reserve_input: allocate }, pages) {
  allocate(1);
  memory.grow(pages - memory.buffer.byteLength / PAGE);
}

/** The binary with a lower limit on its memory. */
function withMostPages(build, pages) {
  const threeBytes = (number) => [number | 128, (number >> 7) | 128, number >> 14];
  const binary = readFileSync(new URL(`bloscpy-${build}.wasm`, OUTPUT));
  binary.set(threeBytes(pages), binary.indexOf(Uint8Array.from(threeBytes(MOST_PAGES))));
  return new WebAssembly.Module(binary);
}

/** A chunk of 32 bytes that stands for so many zeros. */
async function zerosChunk(length) {
  const chunk = await compress(new Uint8Array(1000));
  assert.equal(chunk.length, 32);
  new DataView(chunk.buffer).setInt32(4, length, true);
  return chunk;
}

test("the exports are these", () => {
  const names = ["Blosc2", "compress", "compressBrotli", "decompress", "decompressBrotli", "load"];
  assert.deepEqual(Object.keys(bloscpy), names);
  assert.deepEqual({ ...Blosc2 }, { codecId: "bloscpy.blosc2" });
  assert.deepEqual(Object.getOwnPropertyNames(Blosc2.prototype), [
    "constructor",
    "encode",
    "decode",
  ]);
  assert.deepEqual({ ...Blosc2.fromConfig() }, { kind: "bytes_to_bytes" });
});

// V8 has no SIMD128 on an x86 CPU without SSE4.1, and can be told to see one.
test(
  "without SIMD128 in the runtime, the plain build runs",
  { skip: process.arch !== "x64" },
  () => {
    const program = `
    const { decompress, compress, load } = await import("${new URL("bloscpy.js", OUTPUT)}");
    const refusal = await load("simd128").catch((error) => error.message);
    const content = await decompress(await compress(new Uint8Array([1, 2, 3])));
    console.log(await load(), content.join(), refusal);`;
    const options = ["--no-enable-sse4-1", "--input-type=module", "--eval", program];
    const output = execFileSync(process.execPath, options, { encoding: "utf8" });
    assert.match(output, /^plain 1,2,3 cannot load .*simd128.wasm: .*SIMD/i);
  },
);

test("it picks SIMD128 where that runs, and can be told otherwise", async () => {
  const { load } = await freshModule();
  assert.equal(await load(), "simd128");
  assert.equal(await load("plain"), "plain");
  assert.equal(await load(), "plain");
  await assert.rejects(load("avx2"), /unknown build "avx2"; choose from plain, simd128/);
});

test("a failure to load names the file, and is not remembered", async (context) => {
  const module = await freshModule();
  const refusal = context.mock.method(
    WebAssembly,
    "compile",
    () => Promise.reject(new Error("no")),
  );
  await assert.rejects(module.decompress(CHUNK), /cannot load .*bloscpy-simd128.wasm: no/);
  await assert.rejects(module.load("plain"), /cannot load .*bloscpy-plain.wasm: no/);
  refusal.mock.restore();
  assertSame(await module.decompress(CHUNK), BYTES);
  assert.equal(await module.load(), "simd128");
});

test("any buffer or view serves as input and as `out`", async () => {
  const padded = new Uint8Array(new SharedArrayBuffer(CHUNK.length + 5));
  padded.set(CHUNK, 3);
  for (
    const input of [CHUNK.buffer, Buffer.from(CHUNK), new DataView(padded.buffer, 3, CHUNK.length)]
  ) {
    assertSame(await decompress(input), BYTES);
  }
  for (const [decode, input] of [[decompress, CHUNK], [decompressBrotli, STREAM]]) {
    const out = new Int32Array(ITEMS.length + 2).fill(-1);
    const result = await decode(input, { out: out.subarray(1) });
    assert.equal(result.buffer, out.buffer);
    assertSame(result, BYTES);
    assert.deepEqual([out[0], out[701], out.at(-1)], [-1, ITEMS[700], -1]);
    await assert.rejects(decode(input, { out: out.subarray(3) }), /longer than out, 199996 bytes/);
  }
  const out = new Uint8Array(BYTES.length);
  await Blosc2.fromConfig({ id: Blosc2.codecId }).decode(CHUNK, out);
  assertSame(out, BYTES);
});

test("a result owns its buffer, and outlasts the growth of memory", async () => {
  const result = await decompress(CHUNK);
  assert.equal(result.buffer.byteLength, BYTES.length);
  await decompress(await zerosChunk(20 << 20));
  assertSame(result, BYTES);
});

test("bad arguments are refused with their cause", async () => {
  const refusals = [
    [() => compress("text"), TypeError, /data must be a typed array/],
    [() => decompress([1, 2]), TypeError, /data must be a typed array/],
    [() => compress(BYTES, 5), TypeError, /options must be an object/],
    [() => compress(BYTES, { level: 5 }), TypeError, /unknown option "level"/],
    [() => compress(BYTES, { codec: "constructor" }), RangeError, /unknown codec "constructor"/],
    [() => compress(BYTES, { clevel: 10 }), RangeError, /clevel must be from 0 to 9/],
    [() => compress(BYTES, { clevel: "5" }), TypeError, /clevel must be an integer, not "5"/],
    [() => compress(BYTES, { typesize: 0 }), RangeError, /typesize must be from 1/],
    [() => compress(BYTES, { blocksize: 2 ** 32 }), RangeError, /blocksize must be from 0/],
    [() => compress(BYTES, { split: 1 }), TypeError, /split must be true or false/],
    [() => compress(BYTES, { filters: "shuffle" }), TypeError, /filters must be an array/],
    [() => compress(BYTES, { filters: Array(7).fill("delta") }), RangeError, /at most 6 filters/],
    [() => compress(BYTES, { filters: ["trunc_prec"] }), RangeError, /needs the bits to keep/],
    [() => compress(BYTES, { filters: [["shuffle", 2]] }), RangeError, /takes no parameter/],
    [() => compress(ITEMS, { filters: [["trunc_prec", 9]] }), RangeError, /little-endian floats/],
    [() => compress(BYTES, { dtype: "f3" }), RangeError, /unknown dtype "f3"/],
    [() => compress(BYTES, { dtype: "S7" }), RangeError, /200000 bytes do not suit dtype S7/],
    [() => compress(ITEMS, { shape: [7, 7] }), RangeError, /do not suit shape \[7,7\]/],
    [() => compress(ITEMS, { shape: [-1] }), RangeError, /a length in shape must be from 0/],
    [() => compressBrotli(BYTES, { clevel: 12 }), RangeError, /clevel must be from 0 to 11/],
    [() => decompress(CHUNK, { maxBytes: NaN }), TypeError, /maxBytes must be an integer/],
    [() => decompress(CHUNK, { out: [] }), TypeError, /out must be a typed array/],
    [() => decompress(CHUNK.subarray(0, 99)), Error, /99/],
    [() => decompressBrotli(Buffer.concat([STREAM, STREAM])), Error, /data follows the end/],
  ];
  for (const [call, { name }, message] of refusals) {
    await assert.rejects(call(), { name, message });
    assertSame(await decompress(CHUNK), BYTES);
  }
});

test("the size of the content is limited", async () => {
  for (const [decode, input] of [[decompress, CHUNK], [decompressBrotli, STREAM]]) {
    assertSame(await decode(input, { maxBytes: BYTES.length }), BYTES);
    assertSame(await decode(input, { maxBytes: Infinity }), BYTES);
    await assert.rejects(decode(input, { maxBytes: BYTES.length - 1 }), /maxBytes, 199999 bytes/);
  }
  await assert.rejects(decompress(await zerosChunk(2 ** 28 + 1)), /maxBytes, 268435456 bytes/);
  // Many meta-blocks, and a ratio so high that the first guesses of the length fall short.
  const zeros = new Uint8Array(40 << 20);
  const bomb = zlib.brotliCompressSync(zeros, {
    params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 2 },
  });
  await assert.rejects(decompressBrotli(bomb, { maxBytes: zeros.length - 1 }), /maxBytes/);
  assertSame(await decompressBrotli(bomb), zeros);

  const limit = 2 * 400 + 2 ** 20;
  for (const name of ["dataType", "data_type"]) {
    const codec = Blosc2.fromConfig({}, { [name]: "int32", shape: [10, 10] });
    assert.equal((await codec.decode(await zerosChunk(limit))).length, limit);
    await assert.rejects(codec.decode(await zerosChunk(limit + 1)), /1049376 bytes/);
    await assert.rejects(codec.encode(new Uint8Array(limit + 1)), /1049376 bytes/);
  }
});

test("the Zarr codec reads under any configuration, and writes under those it knows", async () => {
  for (const config of [{ codec: "from-the-future" }, { novelty: 1 }]) {
    const codec = Blosc2.fromConfig(config, { dataType: "string", shape: [3] });
    assertSame(await codec.decode(CHUNK), BYTES);
    await assert.rejects(codec.encode(BYTES), /unknown/);
  }
  const lossy = { filters: [["int_trunc", 9]] };
  const chunk = { dataType: "int32", shape: [ITEMS.length] };
  const codecs = [{ name: "bytes", configuration: { endian: "big" } }];
  await assert.rejects(
    Blosc2.fromConfig(lossy, { ...chunk, codecs }).encode(BYTES),
    /little-endian/,
  );
  await assert.rejects(
    Blosc2.fromConfig(lossy, chunk).encode(BYTES.subarray(4)),
    /items themselves/,
  );
});

for (const build of BUILDS) {
  test(`${build}: after a trap, even the calls that were waiting work`, async (context) => {
    let instances = 0;
    onEachInstance(context, (exports) => {
      instances++;
      context.engine = exports;
    });
    const module = await moduleFor(build);
    new Uint8Array(context.engine.memory.buffer).fill(0xf1);
    const [first, ...others] = Array.from({ length: 5 }, () => module.decompress(CHUNK));
    await assert.rejects(first, ({ cause }) => cause instanceof WebAssembly.RuntimeError);
    for (const other of others) assertSame(await other, BYTES);
    assert.equal(instances, 2);
  });

  test(`${build}: the stack lies first, so that it can overflow into nothing`, async (context) => {
    onEachInstance(context, (exports) => (context.engine = exports));
    const module = await moduleFor(build);
    for (const codec of CODECS) {
      for (const clevel of [1, 5, 9]) {
        await module.decompress(await module.compress(ITEMS, { codec, clevel }));
      }
    }
    await module.compressBrotli(BYTES.subarray(0, 9999), { clevel: 11 });
    const deepest = new Uint8Array(context.engine.memory.buffer).findIndex((byte) => byte);
    assert.ok(deepest > 1 << 20 && deepest < 2 << 20, `the stack came down to ${deepest}`);
    assert.throws(() => growTo(context.engine, MOST_PAGES + 1), RangeError);
  });

  test(`${build}: addresses beyond 2 GiB work`, async (context) => {
    const first = onEachInstance(context, (exports) => {
      growTo(exports, 50_000);
      assert.ok(exports.reserve_input(BYTES.length) < 0);
    });
    const module = await moduleFor(build);
    // The module drops so large an instance after each call, and gets the same one again.
    const instance = await first.mock.calls[0].result;
    first.mock.mockImplementation(() => instance);
    for (const codec of CODECS) {
      const chunk = await module.compress(ITEMS, { codec });
      assertSame(chunk, await compress(ITEMS, { codec }), codec);
      assertSame(await module.decompress(chunk), BYTES, codec);
    }
    assert.equal(first.mock.callCount(), 2 * CODECS.length);
  });

  test(`${build}: memory may run out at any point`, async (context) => {
    const calls = [
      ...CODECS.map((codec) => (module) => module.compress(ITEMS, { codec })),
      (module) => module.decompress(CHUNK),
      (module) => module.compressBrotli(BYTES),
      (module) => module.decompressBrotli(STREAM),
    ];
    const expected = await Promise.all(calls.map((call) => call(bloscpy)));
    const [failed, passed] = [new Set(), new Set()];
    onEachInstance(context, (exports) => (context.engine = exports));
    await moduleFor(build);
    const firstPages = context.engine.memory.buffer.byteLength / PAGE;
    const compile = context.mock.method(WebAssembly, "compile");
    for (let spare = 2; passed.size < calls.length; spare += spare >> 1) {
      compile.mock.mockImplementation(() => withMostPages(build, firstPages + spare));
      const module = await moduleFor(build);
      for (const [index, call] of calls.entries()) {
        if (passed.has(index)) continue;
        const result = await call(module).catch(({ message }) =>
          assert.equal(message, "out of memory")
        );
        (result ? passed : failed).add(index);
        if (result) assertSame(result, expected[index], index);
        else assertSame(await module.decompress(await zerosChunk(9)), new Uint8Array(9));
      }
    }
    assert.equal(failed.size, calls.length);
  });
}
