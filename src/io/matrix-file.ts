import { RbdareError } from "../errors.ts";
import { matrixMarketBanner, readMatrixMarket, writeMatrixMarket } from "./matrix-market.ts";
import { atPlace, listNames, quote, refuseFile, suggest } from "./messages.ts";
import { describeNonFinite, type StoredMatrix, type Variables } from "./stored-matrix.ts";
import { narrowText, startsWith } from "./text.ts";

export interface MatrixFile {
  /** The names of the variables, with "struct.field" for a field. Empty for a format that holds one unnamed matrix. */
  readonly variables: readonly string[];
  /** A real matrix with finite entries. The name may be left out if the file holds just one. */
  read(variable?: string): Promise<StoredMatrix>;
}

/** Splits "model.mat#S" into the file and the variable. */
export function splitReference(reference: string): { file: string; variable?: string } {
  const match = /^(.*\.\w+)#([^#/\\]*)$/s.exec(reference);
  return match ? { file: match[1], variable: match[2] } : { file: reference };
}

/** Tells the format from the content. The code for a format is loaded when it is first met. */
async function readVariables(bytes: Uint8Array): Promise<Variables> {
  if (startsWith(bytes, "\0\x01IM", 124) || startsWith(bytes, "\x01\0MI", 124) || startsWith(bytes, "MATLAB 5.0 MAT")) {
    return (await import("./mat.ts")).readMat(bytes);
  }
  const text = narrowText(bytes);
  const banner = matrixMarketBanner(text) ?? refuseFile("the format is not known");
  return new Map([["", () => readMatrixMarket(text, banner)]]);
}

/** Opens a matrix file of any supported format. `fileName` is what messages call it. */
export async function openMatrixFile(bytes: Uint8Array, fileName: string): Promise<MatrixFile> {
  const content = await atPlace(fileName, () => readVariables(bytes));
  const variables = [...content.keys()].filter(Boolean);
  const choose = (variable: string | undefined): (() => StoredMatrix) => {
    if (content.size === 0) refuseFile("the file holds no variables");
    if (variable === undefined) {
      if (content.size === 1) return [...content.values()][0];
      refuseFile(`the file holds several variables (${listNames(variables)}); name one, as in "#${variables[0]}"`);
    }
    const advice = variables.length ? suggest(variable, variables) : "; the file holds one matrix, which has no name";
    return content.get(variable) ?? refuseFile(`no variable is named ${quote(variable)}${advice}`);
  };
  const read = (variable?: string): Promise<StoredMatrix> =>
    atPlace(variable && content.has(variable) ? `${fileName}#${variable}` : fileName, () => {
      const matrix = choose(variable)();
      const fault = describeNonFinite(matrix);
      if (fault) throw new RbdareError("invalid-matrix", fault);
      return matrix;
    });
  return { variables, read };
}

export async function encodeMatrix(reference: string, matrix: StoredMatrix): Promise<Uint8Array> {
  if (!reference.endsWith(".mtx")) throw new RbdareError("invalid-argument", `${reference}: unknown format`);
  return writeMatrixMarket(matrix);
}
