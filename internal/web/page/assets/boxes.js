// Takes apart the fragmented MP4 of the recorder's streams. It knows only the layout that the recorder writes.

const HEADER_BYTES = 8;
const IS_NOT_KEYFRAME = 0x10000;

/**
 * @typedef {Uint8Array<ArrayBuffer>} Bytes
 * @typedef {{id: number, ticksPerSecond: number, width: number, height: number, header: Bytes}} Track header describes this track alone
 * @typedef {{shownAt: number, offset: number, size: number, isKeyframe: boolean}} Sample
 * @typedef {{trackId: number, start: number, end: number, samples: Sample[], bytes: Bytes}} Fragment with times in ticks
 */

/** @param {Bytes} bytes */
const fields = (bytes) => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** @param {Bytes} box */
const nameOf = (box) => String.fromCharCode(...box.subarray(4, HEADER_BYTES));

/** @param {Bytes} box */
function childrenOf(box) {
  const children = [];
  for (let at = HEADER_BYTES; at < box.length;) {
    const size = Math.max(HEADER_BYTES, fields(box).getUint32(at));
    children.push(box.subarray(at, (at += size)));
  }
  return children;
}

/**
 * @param {Bytes} box
 * @param {string[]} path
 */
function find(box, ...path) {
  for (const name of path) {
    const child = childrenOf(box).find((one) => nameOf(one) === name);
    if (!child) throw new Error(`the stream lacks its ${name} box`);
    box = child;
  }
  return box;
}

/** @param {Bytes[]} parts */
export function join(parts) {
  const joined = new Uint8Array(parts.reduce((size, part) => size + part.length, 0));
  parts.reduce((at, part) => (joined.set(part, at), at + part.length), 0);
  return joined;
}

/**
 * @param {Bytes} box
 * @param {Bytes[]} children
 */
function withChildren(box, children) {
  const made = join([box.subarray(0, HEADER_BYTES), ...children]);
  fields(made).setUint32(0, made.length);
  return made;
}

/**
 * @param {Bytes} bytes ftyp and moov
 * @returns {Track[]}
 */
export function parseHeader(bytes) {
  const ftyp = bytes.subarray(0, fields(bytes).getUint32(0));
  const moov = bytes.subarray(ftyp.length);
  const mvex = find(moov, "mvex");
  return childrenOf(moov).filter((box) => nameOf(box) === "trak").map((trak, index) => {
    const tkhd = fields(find(trak, "tkhd"));
    const extension = withChildren(mvex, childrenOf(mvex).slice(index, index + 1));
    return {
      id: index + 1,
      ticksPerSecond: fields(find(trak, "mdia", "mdhd")).getUint32(28),
      width: tkhd.getUint16(tkhd.byteLength - 8),
      height: tkhd.getUint16(tkhd.byteLength - 4),
      header: join([ftyp, withChildren(moov, [find(moov, "mvhd"), trak, extension])]),
    };
  });
}

/**
 * @param {Bytes} bytes moof and mdat
 * @returns {Fragment}
 */
export function parseFragment(bytes) {
  const traf = find(bytes.subarray(0, fields(bytes).getUint32(0)), "traf");
  const trun = fields(find(traf, "trun"));
  const start = Number(fields(find(traf, "tfdt")).getBigUint64(12));
  const samples = [];
  let [end, offset] = [start, trun.getUint32(16)];
  for (let at = 20; at < trun.byteLength; at += 16) {
    const size = trun.getUint32(at + 4);
    samples.push({ shownAt: end + trun.getInt32(at + 12), offset, size, isKeyframe: !(trun.getUint32(at + 8) & IS_NOT_KEYFRAME) });
    end += trun.getUint32(at);
    offset += size;
  }
  return { trackId: fields(find(traf, "tfhd")).getUint32(12), start, end, samples, bytes };
}

/**
 * Rewrites a fragment's bytes so that it starts at another tick.
 * @param {Bytes} bytes
 * @param {number} start
 */
export function moveFragment(bytes, start) {
  fields(find(bytes.subarray(0, fields(bytes).getUint32(0)), "traf", "tfdt")).setBigUint64(12, BigInt(start));
}

/**
 * Yields a stream's boxes in pairs, as they arrive: first ftyp and moov, then each moof with its mdat.
 * @param {ReadableStream<Bytes>} body
 */
export async function* boxPairs(body) {
  const reader = body.getReader();
  let rest = new Uint8Array(0);
  /** @param {number} size */
  const gather = async (size) => {
    const parts = [rest];
    for (let have = rest.length; have < size;) {
      const { value } = await reader.read();
      if (!value) return false;
      parts.push(value);
      have += value.length;
    }
    if (parts.length > 1) rest = join(parts);
    return true;
  };
  try {
    while (await gather(HEADER_BYTES)) {
      let size = fields(rest).getUint32(0);
      if (!(await gather(size + HEADER_BYTES))) return;
      size += fields(rest).getUint32(size);
      if (!(await gather(size))) return;
      yield rest.subarray(0, size);
      rest = rest.subarray(size);
    }
  } finally {
    reader.cancel().catch(() => {}); // it has already failed
  }
}
