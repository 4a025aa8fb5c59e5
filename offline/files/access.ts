import { AsyncLocalStorage } from "node:async_hooks";

import type { Stats } from "node:fs";
import {
  access,
  constants,
  mkdir,
  open,
  readFile,
  readlink,
  realpath,
  rename,
  rm,
  stat,
  writeFile,
} from "node:fs/promises";
import { basename, dirname, isAbsolute, join, sep } from "node:path";
import { RbdareError } from "../../src/base/errors.ts";
import { checkLimit } from "../../src/base/limits.ts";
import { atPlace } from "../../src/base/messages.ts";
import {
  encodeMatrix,
  type MatrixFile,
  openMatrixFile,
  outputFormat,
  splitReference,
} from "../../src/io/matrices/matrix-file.ts";
import type { StoredMatrix } from "../../src/sparse/stored-matrix.ts";
import { listElements, putVariable } from "./mat-variables.ts";

const REASONS: Readonly<Record<string, string>> = {
  EACCES: "permission is denied",
  EDQUOT: "the disk quota is used up",
  EEXIST: "a file of that name is in the way",
  EFBIG: "the file would be too large",
  EIO: "the device reports an input/output error",
  EISDIR: "it is a directory",
  ELOOP: "its links form a loop",
  ENAMETOOLONG: "the name is too long",
  ENOENT: "there is no such file or directory",
  ENOSPC: "the disk is full",
  ENOTDIR: "a part of the path is not a directory",
  EPERM: "permission is denied",
  EPIPE: "the reader has closed the pipe",
  EROFS: "the file system is read-only",
};
/** As many as Linux follows. */
const MAX_LINKS = 40;

/** Sees each file before it is read. Without a variable, all of the file counts. */
type InputWatcher = (path: string, variable: string | undefined) => void;

const watchers = new AsyncLocalStorage<InputWatcher>();

export function describeFailure(error: unknown): string {
  const { code = "", message } = error as NodeJS.ErrnoException;
  return REASONS[code] ?? message;
}

function failure(code: string): Error {
  return Object.assign(new Error(), { code });
}

/** Runs `work`, and words its failure as "cannot (action) (path): (reason)". */
export async function accessing<Result>(action: string, path: string, work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof RbdareError) throw error;
    throw new RbdareError("file-access", `cannot ${action} ${path}: ${describeFailure(error)}`, { cause: error });
  }
}

/** Runs `work`, and shows `watcher` every input that it reads. The watcher refuses one by throwing. */
export function watchInputs<Result>(watcher: InputWatcher, work: () => Result): Result {
  return watchers.run(watcher, work);
}

/** Says that the work depends on a file, or on one variable of it. */
export function declareInput(path: string, variable?: string): void {
  watchers.getStore()?.(path, variable);
}

function loadBytes(path: string): Promise<Uint8Array> {
  return accessing("read", path, async () => {
    const status = await stat(path);
    await atPlace(path, () => checkLimit(status.size, "bytes"));
    // A device may never end. Standard input is one when it is a terminal.
    if ((status.isCharacterDevice() || status.isBlockDevice()) && path !== "/dev/stdin")
      throw new Error("it is a device");
    const buffer = await readFile(path);
    return new Uint8Array(buffer.buffer, buffer.byteOffset, buffer.length);
  });
}

export async function readBytes(path: string): Promise<Uint8Array> {
  declareInput(path);
  return loadBytes(path);
}

/** Opens a matrix file, of which only the variables that are read count as inputs. */
export async function openMatrices(path: string): Promise<MatrixFile> {
  const file = await openMatrixFile(await loadBytes(path), path);
  const read: MatrixFile["read"] = async (variable, ...rest) => {
    declareInput(path, variable);
    return file.read(variable, ...rest);
  };
  return { ...file, read };
}

/** Reads "file" or "file#variable", in any supported format. */
export async function readMatrix(reference: string): Promise<StoredMatrix> {
  const { file, variable } = splitReference(reference);
  return (await openMatrices(file)).read(variable);
}

export function statIfPresent(path: string): Promise<Stats | undefined> {
  return stat(path).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== "ENOENT") throw error;
    return undefined;
  });
}

/** The absolute path, free of links, of the file that writing to `path` makes or replaces. */
export async function findTarget(path: string): Promise<string> {
  let name = path;
  for (let links = 0; links <= MAX_LINKS; links++) {
    if (name === "") throw new Error("the name is empty");
    if (name.endsWith("/") || name.endsWith(sep)) throw new Error("it names a directory");
    const directory = await realpath(dirname(name));
    const target = join(directory, basename(name));
    const link = await readlink(target).catch(() => undefined);
    if (link === undefined) return target;
    // `join` would cancel a ".." against a folder that may be a link.
    name = isAbsolute(link) ? link : directory + sep + link;
  }
  throw failure("ELOOP");
}

function nameBeside(target: string): string {
  return join(dirname(target), `.${basename(target).slice(0, 48)}.${crypto.randomUUID()}.tmp`);
}

/** Writes beside the target, flushes and renames, so that an existing file survives any failure. */
export function writeAtomically(path: string, bytes: Uint8Array): Promise<void> {
  return accessing("write", path, async () => {
    const existing = await statIfPresent(path);
    // A pipe or a device is written to, never replaced.
    if (existing && !existing.isFile()) return writeFile(path, bytes);
    const target = await findTarget(path);
    const temporary = nameBeside(target);
    const file = await open(temporary, "wx", existing?.mode);
    try {
      try {
        await file.writeFile(bytes);
        await file.sync();
      } finally {
        await file.close();
      }
      await rename(temporary, target);
    } catch (error) {
      await rm(temporary, { force: true });
      throw error;
    }
  });
}

/** Finds out early what would make `writeAtomically` fail after long work, and whether the file is write-protected. */
export function checkWritable(path: string): Promise<void> {
  return accessing("write", path, async () => {
    const existing = await statIfPresent(path);
    if (existing?.isDirectory()) throw failure("EISDIR");
    if (existing) await access(path, constants.W_OK);
    if (existing && !existing.isFile()) return;
    const probe = nameBeside(await findTarget(path));
    await writeFile(probe, "", { flag: "wx" });
    await rm(probe);
  });
}

export async function makeDirectory(path: string): Promise<void> {
  await accessing("create", path, () => mkdir(path, { recursive: true }));
}

/** The MAT file into which a matrix of this name goes, if there is one already. Refuses one that cannot take it. */
export async function readHostFile(reference: string): Promise<Uint8Array | undefined> {
  if (outputFormat(reference).extension !== "mat") return undefined;
  const { file } = splitReference(reference);
  return accessing("write a variable to", file, async () => {
    const existing = await statIfPresent(file);
    if (!existing?.isFile() || existing.size === 0) return undefined;
    const bytes = await loadBytes(file);
    listElements(bytes);
    return bytes;
  });
}

/** Writes in the format that the extension names. "file.mat#name" also names the variable; the others are kept. */
export async function writeMatrix(reference: string, matrix: StoredMatrix): Promise<void> {
  const { file } = splitReference(reference);
  const bytes = await encodeMatrix(reference, matrix);
  const host = await readHostFile(reference);
  await writeAtomically(file, host ? await atPlace(file, () => putVariable(host, bytes)) : bytes);
}
