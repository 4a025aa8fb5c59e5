import { RbdareError } from "../base/errors.ts";

/** One set of kernels in its two builds, which give the same bits. */
export interface KernelSet<Set> {
  /**
   * WebAssembly with SIMD. Each byte plus 3 is a digit below 89, after a digit 89 or 90 if that adds 89 or 178. The digits
   * are the characters from "]" to "~" and then from "#" to "[". This compresses far better than base 16 or 64.
   */
  readonly binary: string;
  readonly plain: (imports: { env: { memory: { buffer: ArrayBufferLike } } }) => Set;
  /** The compiled binary; `null` where the host refuses it. */
  module?: object | null;
}

export type Backend = "simd" | "plain";

/** The entries of a page. */
const PAGE = 8192;
/** The pages of 4 GiB. The plain kernels index with signed addresses, which halves their reach. */
export const MAX_PAGES = 65536;
const MAX_PLAIN_PAGES = 32767;

/** Where address space is scarce, the host may lower the size to which a new memory can grow. With 0 it refuses one. */
export const host = { grantPages: (_initial: number): number => MAX_PAGES };

export function compile(set: KernelSet<unknown>): object | null {
  if (set.module === undefined) {
    try {
      const bytes = new Uint8Array(set.binary.length).fill(-3);
      let length = 0;
      for (let i = 0; i < bytes.length; i++) {
        const digit = (set.binary.charCodeAt(i) - 1) % 92;
        if (digit < 89) bytes[length++] += digit;
        else bytes[length] += 89 * (digit - 88);
      }
      set.module = new WebAssembly.Module(bytes.subarray(0, length));
    } catch {
      // No WebAssembly, no SIMD, or a content security policy that forbids them.
      set.module = null;
    }
  }
  return set.module;
}

/** Where kernels run: a WebAssembly memory if one is wanted and can be had, or else an array. It starts as zeros. */
export class Arena {
  data: Float64Array;
  private readonly memory?: WebAssembly.Memory;
  private readonly bound = new Map<object, unknown>();

  /** Has room for `wanted` entries if it can, and for `needed` at least. */
  constructor(backend: Backend, needed: number, wanted: number = needed) {
    const initial = countPages(needed, wanted, MAX_PAGES);
    try {
      const maximum = backend === "simd" ? host.grantPages(initial) : 0;
      if (maximum >= initial) this.memory = new WebAssembly.Memory({ initial, maximum });
    } catch {
      // The process has run out of address space, or the page of memories.
    }
    const pages = countPages(needed, wanted, MAX_PLAIN_PAGES);
    try {
      if (!this.memory && pages > MAX_PLAIN_PAGES)
        throw new RangeError("one workspace holds 4 GiB at most, or 2 GiB without a WebAssembly memory");
      this.data = new Float64Array(this.memory?.buffer ?? new ArrayBuffer(8 * PAGE * pages));
    } catch (cause) {
      const message = `${(needed / 2 ** 27).toFixed(2)} GiB do not fit in memory: ${(cause as Error).message}`;
      throw new RbdareError("too-large", message, { cause });
    }
  }

  get backend(): Backend {
    return this.memory ? "simd" : "plain";
  }

  bind<Set>(set: KernelSet<Set>): Set {
    const { memory, bound, data } = this;
    if (!bound.has(set)) {
      const module = memory && compile(set);
      const kernels = module
        ? new WebAssembly.Instance(module, { env: { memory } }).exports
        : set.plain({ env: { memory: data } });
      bound.set(set, kernels);
    }
    return bound.get(set) as Set;
  }

  /** Grows in place, and replaces `data`. False if it cannot. */
  grow(needed: number, wanted: number): boolean {
    const { memory } = this;
    if (!memory) return false;
    try {
      memory.grow(countPages(needed, wanted, MAX_PAGES) - this.data.length / PAGE);
    } catch {
      return false;
    }
    this.data = new Float64Array(memory.buffer);
    return true;
  }
}

function countPages(needed: number, wanted: number, limit: number): number {
  return Math.ceil(Math.max(needed / PAGE, Math.min(limit, wanted / PAGE)));
}
