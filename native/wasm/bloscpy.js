// bloscpy for browsers, workers and Node: Blosc2 chunks, bare Brotli, and the Zarr codec
// "bloscpy.blosc2". docs/browser.md is the manual.

// ---- Running the engine ----

// Spelled out, since bundlers look for this pattern.
const BINARIES = {
  plain: () => new URL("./bloscpy-plain.wasm", import.meta.url),
  simd128: () => new URL("./bloscpy-simd128.wasm", import.meta.url),
};
// A module with one function, which counts the bits of a vector and drops the result.
const SIMD_PROBE = new Uint8Array([
  ...[0, 97, 115, 109, 1, 0, 0, 0], // the magic and the version
  ...[1, 4, 1, 96, 0, 0], // a type with no parameters and no results
  ...[3, 2, 1, 0], // a function of that type
  ...[10, 11, 1, 9, 0, 65, 0, 253, 15, 253, 98, 26, 11], // its body
]);
// An instance's memory never shrinks, so one that has grown past this is thrown away.
const MOST_KEPT_BYTES = 256 << 20;
const DEFAULT_MAX_BYTES = 256 << 20;

// These three are from native/include/bloscpy.h.
const MAX_NBYTES = 2147483615;
const MAX_BLOCKSIZE = 536866816;
const NO_MEMORY = -5;

// The build in use: its name, the promise of its compiled module, and an instance's exports.
let current;

async function compile(url) {
  try {
    if (url.protocol === "file:") {
      const files = await import(/* webpackIgnore: true */ /* @vite-ignore */ "node:fs/promises");
      return await WebAssembly.compile(await files.readFile(url));
    }
    const response = await fetch(url);
    if (!response.ok) throw new Error(`HTTP status ${response.status}`);
    return await (response.headers.get("content-type") === "application/wasm"
      ? WebAssembly.compileStreaming(response)
      : WebAssembly.compile(await response.arrayBuffer()));
  } catch (cause) {
    throw new Error(`cannot load ${url}: ${cause.message}`, { cause });
  }
}

// The C library's printf is linked with the calls behind stderr, which the engine never writes to.
function refuse() {
  throw new Error("it has no files");
}
const IMPORTS = { wasi_snapshot_preview1: { fd_close: refuse, fd_seek: refuse, fd_write: refuse } };

async function instantiate(build) {
  try {
    build.module ??= compile(BINARIES[build.name]());
    const { exports } = await WebAssembly.instantiate(await build.module, IMPORTS);
    exports._initialize();
    exports.start();
    build.engine = exports;
  } catch (error) {
    build.module = undefined; // The next call tries again.
    throw error;
  } finally {
    build.starting = undefined;
  }
}

/** Calls `work` with the engine's exports. Calls that wait together share one instance. */
async function withEngine(work) {
  const build = (current ??= { name: WebAssembly.validate(SIMD_PROBE) ? "simd128" : "plain" });
  while (!build.engine) await (build.starting ??= instantiate(build));
  return work(build.engine, build);
}

/** Growth detaches every view of the memory, and an address from 2 GiB on arrives negative. */
function view(engine, address, length) {
  return new Uint8Array(engine.memory.buffer, address >>> 0, length);
}

function errorMessage(engine) {
  const bytes = view(engine, engine.error_message());
  return new TextDecoder().decode(bytes.subarray(0, bytes.indexOf(0)));
}

/** Runs one operation of native/wasm/entry.c on `input`. Returns a copy of its output. */
function run(input, operation, { limit = Infinity, limitName, out } = {}) {
  return withEngine((engine, build) => {
    function checked(call) {
      let result;
      try {
        result = call();
      } catch (cause) {
        build.engine = undefined; // It stopped half-way, so its memory cannot be trusted.
        throw new Error(`the engine stopped: ${cause.message}`, { cause });
      }
      if (result === NO_MEMORY) build.engine = undefined;
      if (result < 0) {
        throw new Error(result === NO_MEMORY ? "out of memory" : errorMessage(engine));
      }
      return result;
    }

    try {
      const address = checked(() => engine.reserve_input(input.length) >>> 0 || NO_MEMORY);
      view(engine, address, input.length).set(input);
      const length = checked(() => operation(engine));
      if (length > limit) {
        throw new RangeError(`the content is longer than ${limitName}, ${limit} bytes`);
      }
      const result = out?.subarray(0, length) ?? new Uint8Array(length);
      for (let done = 0, piece; done < length; done += piece) {
        piece = checked(() => engine.next_piece(done, length - done));
        result.set(view(engine, engine.output_bytes(), piece), done);
      }
      return result;
    } finally {
      build.engine?.release();
      if (engine.memory.buffer.byteLength > MOST_KEPT_BYTES) build.engine = undefined;
    }
  });
}

// ---- Checking arguments ----

function shown(value) {
  return typeof value === "string" || Array.isArray(value) ? JSON.stringify(value) : String(value);
}

function integer(name, value, low, high) {
  if (!Number.isInteger(value)) {
    throw new TypeError(`${name} must be an integer, not ${shown(value)}`);
  }
  if (value < low || value > high) {
    throw new RangeError(`${name} must be from ${low} to ${high}, not ${value}`);
  }
  return value;
}

function boolean(name, value) {
  if (typeof value === "boolean") return value;
  throw new TypeError(`${name} must be true or false, not ${shown(value)}`);
}

/** The key of `table` that `value` names, in any letter case. */
function choice(name, value, table) {
  const keys = Object.keys(table);
  if (typeof value === "string" && keys.includes(value.toLowerCase())) return value.toLowerCase();
  throw new RangeError(`unknown ${name} ${shown(value)}; choose from ${keys.join(", ")}`);
}

/** The options over their defaults. Null and undefined stand for the default. */
function withDefaults(options, defaults) {
  if (typeof options !== "object" || options === null) {
    throw new TypeError(`the options must be an object, not ${shown(options)}`);
  }
  const merged = { ...defaults };
  for (const name of Object.keys(options)) {
    if (!Object.prototype.hasOwnProperty.call(defaults, name)) {
      const known = Object.keys(defaults).join(", ");
      throw new TypeError(`unknown option ${shown(name)}; the options are ${known}`);
    }
    merged[name] = options[name] ?? defaults[name];
  }
  return merged;
}

function bytesOf(name, data) {
  const isView = ArrayBuffer.isView(data);
  // Unlike instanceof, the tag also knows buffers from another frame.
  if (!isView && !/^(Shared)?ArrayBuffer$/.test(data?.[Symbol.toStringTag])) {
    throw new TypeError(`${name} must be a typed array, a DataView or an ArrayBuffer`);
  }
  return isView
    ? new Uint8Array(data.buffer, data.byteOffset, data.byteLength)
    : new Uint8Array(data);
}

function contentOf(data) {
  const bytes = bytesOf("data", data);
  if (bytes.length <= MAX_NBYTES) return bytes;
  throw new RangeError(`the data has ${bytes.length} bytes, and the limit is ${MAX_NBYTES}`);
}

function decodeWith(operation, data, options) {
  const checked = withDefaults(options, { maxBytes: undefined, out: undefined });
  const out = checked.out === undefined ? undefined : bytesOf("out", checked.out);
  const maxBytes = checked.maxBytes ?? out?.length ?? DEFAULT_MAX_BYTES;
  if (maxBytes !== Infinity) integer("maxBytes", maxBytes, 0, Number.MAX_SAFE_INTEGER);
  const limit = Math.min(maxBytes, out?.length ?? Infinity, MAX_NBYTES);
  const limitName = limit === out?.length ? "out" : limit === maxBytes ? "maxBytes" : "the limit";
  const input = bytesOf("data", data);
  if (input.length > 2 ** 31) throw new RangeError("the compressed data is longer than 2 GiB");
  return run(input, (engine) => engine[operation](limit), { limit, limitName, out });
}

// ---- From settings to the engine's request ----
// This follows bloscpy/_settings/, and tests/wasm/ checks that the bytes are the same.

const AUTO = -1;
const STOCK_CODECS = { auto: AUTO, blosclz: 0, lz4: 1, lz4hc: 2, zlib: 4, deflate: 4, zstd: 5 };
const CODECS = { ...STOCK_CODECS, brotli: 187, numeric: 188 };
const FORMATS = { blosc2: 2, blosc1: 1 };
const FILTERS = {
  shuffle: 1,
  bitshuffle: 2,
  delta: 3,
  trunc_prec: 4,
  bytedelta: 35,
  int_trunc: 36,
};
// For each lossy filter: the dtype kinds it suits, and the bits that a value has by typesize.
const LOSSY = {
  trunc_prec: { kinds: "fc", wanted: "floats", precisions: { 4: 23, 8: 52 } },
  int_trunc: { kinds: "iu", wanted: "integers", precisions: { 1: 8, 2: 16, 4: 32, 8: 64 } },
};
const SETTINGS = {
  codec: "auto",
  clevel: 5,
  filters: undefined,
  typesize: undefined,
  blocksize: 0,
  split: undefined,
  format: "blosc2",
  checksum: false,
};
const FILTER_SLOTS = 6;
const MODELLED_AXES = 3;
const MAX_STORED_TYPESIZE = 255;
const LONGEST_MODELLED_ITEM = 1 << 16;
const CHARACTER_BYTES = 4;
const KINDS_AND_SIZES = /^(b1|[iu][1248]|f[248]|f16|c(8|16|32)|[mM]8|[SUV][1-9]\d{0,8})$/;
// The bp_kind of each NumPy kind that holds numbers of some width.
const NUMBER_KINDS = { U: 0, u: 1, b: 1, i: 2, m: 2, M: 2, f: 3, c: 3 };

/** The parts of a Zarr data type such as "float32" or a NumPy one such as ">i2", or undefined. */
function parseDtype(text) {
  if (typeof text !== "string") return undefined;
  const spelled = text
    .replace(/^bool$/, "b1")
    .replace(/^(u?int|float|complex)(\d+)$/, (_, name, bits) => name[0] + bits / 8)
    .replace(/^v2:/, ""); // zarrita's names for strings
  const [, order, kind, size] = /^([<>|]?)(\w)(\d+)(?:\[\w+\])?$/.exec(spelled) ?? [];
  if (!KINDS_AND_SIZES.test(kind + size)) return undefined;
  const itemsize = Number(size) * (kind === "U" ? CHARACTER_BYTES : 1);
  return { text, kind, itemsize, bigEndian: order === ">" && itemsize > 1 };
}

/** What a typed array holds. A Uint8Array is taken for raw bytes, unless it comes with a shape. */
function dtypeOf(data, shape) {
  const name = /^(?:Big)?(\w+?\d+)(?:Clamped)?Array$/.exec(data[Symbol.toStringTag])?.[1];
  return name === "Uint8" && !shape ? undefined : parseDtype(name?.toLowerCase());
}

function parseFilters(entries) {
  if (!Array.isArray(entries)) {
    throw new TypeError(`filters must be an array such as ["shuffle"], not ${shown(entries)}`);
  }
  if (entries.length > FILTER_SLOTS) {
    throw new RangeError(`at most ${FILTER_SLOTS} filters fit in a chunk, not ${entries.length}`);
  }
  const filters = Array.from(entries, (entry) => {
    const [given, ...parameters] = Array.isArray(entry) ? entry : [entry];
    const name = choice("filter", given, FILTERS);
    const lossy = LOSSY[name];
    if (parameters.length !== (lossy ? 1 : 0)) {
      const needs = lossy ? `needs the bits to keep, as in ["${name}", 10]` : "takes no parameter";
      throw new RangeError(`filter ${name} ${needs}`);
    }
    return {
      name,
      lossy,
      bits: lossy ? integer(`the bits of ${name}`, parameters[0], -63, 64) : 0,
    };
  });
  if (filters.some(({ lossy }, index) => lossy && index > 0 && !filters[index - 1].lossy)) {
    throw new RangeError(
      "trunc_prec and int_trunc must come first: later they would ruin the data",
    );
  }
  return filters;
}

function checkLossy({ name, lossy, bits }, typesize, dtype) {
  const isRawBytes = !dtype || (dtype.kind === "u" && dtype.itemsize === 1);
  const width = dtype?.kind === "c" ? dtype.itemsize / 2 : dtype?.itemsize;
  if (!isRawBytes && (!lossy.kinds.includes(dtype.kind) || width !== typesize || dtype.bigEndian)) {
    throw new RangeError(
      `${name} needs little-endian ${lossy.wanted} as wide as the typesize, ` +
        `not dtype ${dtype.text} with typesize ${typesize}`,
    );
  }
  const precision = lossy.precisions[typesize];
  if (!precision) {
    const sizes = Object.keys(lossy.precisions).join(" or ");
    throw new RangeError(`${name} needs typesize ${sizes}, not ${typesize}`);
  }
  if (bits === 0 || bits > precision || bits <= -precision) {
    throw new RangeError(
      `${name} keeps 1 to ${precision} bits of typesize ${typesize} ` +
        `(or clears up to ${precision - 1}, if negative), not ${bits}`,
    );
  }
}

/** Leaves out the lossless filters that some release of python-blosc2 would undo wrongly. */
function safeForStockReaders(filters) {
  const lossless = filters.filter(({ lossy }) => !lossy);
  const delta = lossless.slice(0, 1).filter(({ name }) => name === "delta");
  const copying = lossless.filter(({ name }) => name !== "delta");
  return [...filters.filter(({ lossy }) => lossy), ...delta, ...copying.slice(0, 2)];
}

/** For the numeric codec: the one field of an item, then the inner axes, fastest first. */
function describeItems({ kind, itemsize, bigEndian }, shape) {
  const width = { c: itemsize / 2, U: CHARACTER_BYTES }[kind] ?? itemsize;
  const isNumber = kind in NUMBER_KINDS && width <= 8;
  const field = isNumber
    ? [itemsize / width, width, NUMBER_KINDS[kind], bigEndian]
    : [itemsize, 1, 0, 0];
  const inner = shape.filter((length) => length !== 1).slice(1);
  return [...field, ...inner.reverse().slice(0, MODELLED_AXES)];
}

/** The words of `request` in native/wasm/entry.c; those left out at the end are 0. */
function engineRequest(settings, dtype, shape = []) {
  const codec = choice("codec", settings.codec, CODECS);
  const isBlosc1 = choice("format", settings.format, FORMATS) === "blosc1";
  const blocksize = integer("blocksize", settings.blocksize, 0, MAX_BLOCKSIZE);
  const given = settings.filters === undefined ? undefined : parseFilters(settings.filters);
  let filters = given ?? parseFilters(codec === "numeric" ? [] : ["shuffle"]);
  if (isBlosc1 && !(codec in STOCK_CODECS)) {
    throw new RangeError(`format "blosc1" has no codec ${codec}`);
  }
  if (isBlosc1 && (filters.length > 1 || filters.some(({ name }) => !name.endsWith("shuffle")))) {
    throw new RangeError('format "blosc1" takes one filter at most: shuffle or bitshuffle');
  }

  const itemsize = integer("typesize", settings.typesize ?? dtype?.itemsize ?? 1, 1, MAX_NBYTES);
  let typesize = itemsize <= MAX_STORED_TYPESIZE ? itemsize : 1;
  for (const filter of filters) if (filter.lossy) checkLossy(filter, typesize, dtype);
  const mayRegroup = settings.typesize === undefined && !isBlosc1;
  if (mayRegroup && dtype?.kind === "U") typesize = CHARACTER_BYTES;
  if (codec in STOCK_CODECS) filters = safeForStockReaders(filters);

  const unused = Array(FILTER_SLOTS - filters.length).fill(0);
  const choosesFilters = codec === "auto" && !given;
  // A typesize that spans several items says that the dtype is only that of a raw buffer.
  const isModelled = codec === "numeric" && dtype?.itemsize % itemsize === 0 &&
    dtype.itemsize <= LONGEST_MODELLED_ITEM;
  return [
    CODECS[codec],
    integer("clevel", settings.clevel, 0, 9),
    ...[...unused, ...filters.map(({ name }) => FILTERS[name])],
    ...[...unused, ...filters.map(({ name, bits }) => (name === "bytedelta" ? typesize : bits))],
    choosesFilters,
    choosesFilters && mayRegroup && !blocksize,
    typesize,
    blocksize,
    settings.split === undefined ? AUTO : boolean("split", settings.split),
    isBlosc1,
    boolean("checksum", settings.checksum),
    ...(isModelled ? describeItems(dtype, shape) : []),
  ];
}

function compressWith(request, content) {
  return run(content, (engine) => {
    const address = engine.cleared_request() >>> 0;
    new Int32Array(engine.memory.buffer, address, request.length).set(request);
    return engine.compress();
  });
}

function checkShape(shape) {
  if (!Array.isArray(shape)) throw new TypeError(`shape must be an array, not ${shown(shape)}`);
  return Array.from(shape, (length) => integer("a length in shape", length, 0, MAX_NBYTES));
}

function itemsBytes(dtype, shape) {
  return shape.reduce((product, length) => product * length, dtype?.itemsize ?? 1);
}

// ---- The exports ----

/**
 * Loads the binary now, which the first call would otherwise do.
 * @param {"plain" | "simd128"} [build] The one to use from now on; by default the best that runs.
 * @returns {Promise<string>} The name of the build in use.
 */
export async function load(build) {
  const before = current;
  if (build !== undefined && choice("build", build, BINARIES) !== current?.name) {
    current = { name: build.toLowerCase() };
  }
  try {
    return await withEngine((_, { name }) => name);
  } catch (error) {
    current = before;
    throw error;
  }
}

/**
 * Compresses data into one chunk, as `bloscpy.compress` does.
 * @param {ArrayBufferView | ArrayBuffer} data
 * @param {object} [options] `codec`, `clevel`, `filters`, `typesize`, `blocksize`, `split`,
 *   `format` and `checksum` as in Python; and the `dtype` and `shape` of the items, in C order.
 * @returns {Promise<Uint8Array>}
 */
export async function compress(data, options = {}) {
  const content = contentOf(data);
  const settings = withDefaults(options, { ...SETTINGS, dtype: undefined, shape: undefined });
  const shape = settings.shape === undefined ? undefined : checkShape(settings.shape);
  const dtype = settings.dtype === undefined ? dtypeOf(data, shape) : parseDtype(settings.dtype);
  if (settings.dtype !== undefined && !dtype) {
    throw new RangeError(
      `unknown dtype ${shown(settings.dtype)}; give one like "float32" or ">i2"`,
    );
  }
  if (
    shape ? itemsBytes(dtype, shape) !== content.length : content.length % (dtype?.itemsize ?? 1)
  ) {
    const items = `${shape ? `shape ${shown(shape)} of ` : ""}dtype ${dtype?.text ?? "uint8"}`;
    throw new RangeError(`${content.length} bytes do not suit ${items}`);
  }
  return compressWith(engineRequest(settings, dtype, shape), content);
}

/**
 * The content of a Blosc2 or Blosc1 chunk.
 * @param {ArrayBufferView | ArrayBuffer} data
 * @param {{maxBytes?: number, out?: ArrayBufferView | ArrayBuffer}} [options] Longer content than
 *   `maxBytes` is refused; by default that is 256 MiB, or the length of `out`.
 * @returns {Promise<Uint8Array>} New bytes, or a view of the beginning of `out`.
 */
export async function decompress(data, options = {}) {
  return decodeWith("decompress", data, options);
}

/**
 * Compresses data into a bare Brotli stream.
 * @param {ArrayBufferView | ArrayBuffer} data
 * @param {{clevel?: number}} [options] The level is from 0 to 11, and 5 by default.
 * @returns {Promise<Uint8Array>}
 */
export async function compressBrotli(data, options = {}) {
  const clevel = integer("clevel", withDefaults(options, { clevel: 5 }).clevel, 0, 11);
  return run(contentOf(data), (engine) => engine.compress_brotli(clevel));
}

/** The content of a bare Brotli stream. Its arguments and result are those of `decompress`. */
export async function decompressBrotli(data, options = {}) {
  return decodeWith("decompress_brotli", data, options);
}

/** The Zarr codec "bloscpy.blosc2", for formats 2 and 3, in the shape of numcodecs.js. */
export class Blosc2 {
  static codecId = "bloscpy.blosc2";
  kind = "bytes_to_bytes";
  #config;
  #dtype;
  #shape;

  /**
   * Chunks describe themselves, so only `encode` looks at the configuration or can refuse it.
   * @param {object} [config] As the array's metadata holds it.
   * @param {object} [chunk] The `dataType` and `shape` of a chunk and the array's `codecs`, as
   *   zarrita passes them. They guide `encode`, and set the size limit of `decode`.
   */
  static fromConfig(config, chunk) {
    return new Blosc2(config, chunk);
  }

  constructor(config, chunk) {
    const { id, nthreads, ...settings } = config ?? {};
    this.#config = settings;
    this.#dtype = parseDtype(chunk?.dataType ?? chunk?.data_type);
    this.#shape = chunk?.shape && checkShape(chunk.shape);
    for (const { name, configuration } of chunk?.codecs ?? []) {
      const { endian, order } = configuration ?? {};
      if (endian === "big" && this.#dtype?.itemsize > 1) this.#dtype.bigEndian = true;
      if (name !== "transpose" || !this.#shape) continue;
      if (order === "F") this.#shape.reverse();
      if (Array.isArray(order)) this.#shape = order.map((axis) => this.#shape[axis]);
    }
  }

  /** The bytes of a chunk's items, if they are known and fixed. */
  get #itemsBytes() {
    return this.#dtype && this.#shape && itemsBytes(this.#dtype, this.#shape);
  }

  /** The size limit of docs/zarr-codecs.md, which leaves room for what earlier codecs add. */
  get #maxBytes() {
    return this.#itemsBytes === undefined ? DEFAULT_MAX_BYTES : 2 * this.#itemsBytes + (1 << 20);
  }

  async encode(data) {
    const content = contentOf(data);
    const settings = withDefaults(this.#config, SETTINGS);
    const request = engineRequest(settings, this.#dtype ?? dtypeOf(data), this.#shape);
    if (content.length > this.#maxBytes) {
      throw new RangeError(`${content.length} bytes pass the size limit, ${this.#maxBytes} bytes`);
    }
    const lossy = parseFilters(settings.filters ?? []).find((filter) => filter.lossy);
    if (lossy && content.length !== (this.#itemsBytes ?? content.length)) {
      throw new RangeError(`${lossy.name} needs the items themselves, with no codec in between`);
    }
    return compressWith(request, content);
  }

  async decode(data, out) {
    return decompress(data, { maxBytes: Math.min(this.#maxBytes, MAX_NBYTES), out });
  }
}
