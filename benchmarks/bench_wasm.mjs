// The timings of bench_wasm.py, as JSON: one entry for each numbered file in the folder.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import zlib from "node:zlib";

const [moduleUrl, kind, folder, level] = process.argv.slice(2);

// Each URL gives a separate copy of the module, which keeps its own build.
async function moduleFor(build) {
  const module = await import(`${moduleUrl}?${build}`);
  await module.load(build);
  return module;
}
const [plain, simd] = [await moduleFor("plain"), await moduleFor("simd128")];

/** The best seconds of each call, taking turns so that noise hits all alike, and its result. */
async function bestTimes(calls, rounds) {
  const seconds = calls.map(() => Infinity);
  const results = [];
  for (let round = 0; round < rounds; round++) {
    for (const [index, call] of calls.entries()) {
      const start = performance.now();
      results[index] = await call();
      seconds[index] = Math.min(seconds[index], (performance.now() - start) / 1e3);
    }
  }
  return { seconds, results };
}

async function decoding(chunk, rounds) {
  const { length } = await plain.decompress(chunk);
  const intoBuffers = [plain, simd].map((module) => {
    const out = new Uint8Array(length);
    return () => module.decompress(chunk, { out });
  });
  const allocating = [plain, simd].map((module) => () => module.decompress(chunk));
  const timings = [
    await bestTimes(intoBuffers, 3 * rounds),
    await bestTimes(allocating, 3 * rounds),
  ];
  const hashOf = (bytes) => createHash("sha256").update(bytes).digest("hex");
  return {
    seconds: timings.flatMap(({ seconds }) => seconds),
    sha256: timings.flatMap(({ results }) => results.map(hashOf)),
  };
}

// Node is told the length, and gets room for its whole output at once: both make it faster.
async function brotli(text, rounds) {
  const clevel = Number(level);
  const { BROTLI_PARAM_QUALITY, BROTLI_PARAM_SIZE_HINT } = zlib.constants;
  const params = { [BROTLI_PARAM_QUALITY]: clevel, [BROTLI_PARAM_SIZE_HINT]: text.length };
  const chunkSize = text.length + 64;
  const compress = await bestTimes(
    [
      () => simd.compressBrotli(text, { clevel }),
      () => plain.compressBrotli(text, { clevel }),
      () => zlib.brotliCompressSync(text, { params, chunkSize }),
    ],
    rounds,
  );
  const [ours, , theirs] = compress.results;
  const decompress = await bestTimes(
    [
      () => simd.decompressBrotli(ours),
      () => plain.decompressBrotli(ours),
      () => zlib.brotliDecompressSync(theirs, { chunkSize }),
    ],
    3 * rounds,
  );
  for (const content of [...decompress.results, zlib.brotliDecompressSync(ours)]) {
    assert.ok(text.equals(content));
  }
  const lengths = compress.results.map(({ length }) => length);
  return { compress: compress.seconds, decompress: decompress.seconds, lengths };
}

const measure = { decoding, brotli }[kind];
const inputs = readdirSync(folder).map((_, number) => readFileSync(join(folder, `${number}`)));
// V8 first runs code that it compiled in haste, and optimises the functions that turn out hot.
for (const input of inputs) await measure(input, 1);
const timings = [];
for (const input of inputs) timings.push(await measure(input, 7));
console.log(JSON.stringify(timings));
