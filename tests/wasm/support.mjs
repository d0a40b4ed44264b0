// What the tests share. .ci/wasm fills the two folders before it runs them.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";

export const BUILDS = ["plain", "simd128"];
export const OUTPUT = new URL("../../build/wasm/", import.meta.url);
export const CASES = new URL("../../build/wasm-cases/", import.meta.url);

export const cases = JSON.parse(readFileSync(new URL("cases.json", CASES)));
export const bytesNamed = (name) => new Uint8Array(readFileSync(new URL(name, CASES)));
export const sha256 = (bytes) => createHash("sha256").update(bytes).digest("hex");

let copies = 0;

/** The module with a state of its own: each URL is a separate copy. */
export function freshModule() {
  return import(new URL(`bloscpy.js?${copies++}`, OUTPUT));
}

export async function moduleFor(build) {
  const module = await freshModule();
  assert.equal(await module.load(build), build);
  return module;
}

/** Unlike deepEqual, it does not print megabytes when it fails. */
export function assertSame(actual, expected, what) {
  const lengths = `${actual.length} bytes against ${expected.length}`;
  assert.ok(Buffer.compare(actual, expected) === 0, `${JSON.stringify(what)}: ${lengths}`);
}
