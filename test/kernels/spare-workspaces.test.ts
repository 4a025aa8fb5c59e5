import { expect, it } from "vitest";
import { kernelSet } from "../../src/kernels/generated/sparse-set.ts";
import { leaveWorkspace, takeWorkspace } from "../../src/kernels/spare-workspaces.ts";

const ENTRIES = 2 ** 20;

it("a workspace that was left is taken again once, emptied, and only for its own kernels and size", () => {
  const first = takeWorkspace(ENTRIES);
  const { offset } = first.block(ENTRIES, 1);
  first.data.fill(NaN);
  leaveWorkspace(first);
  leaveWorkspace(first);
  for (const other of [takeWorkspace(ENTRIES, kernelSet), takeWorkspace(4 * ENTRIES), takeWorkspace(10)])
    expect(other === first).toBe(false);
  const second = takeWorkspace(ENTRIES);
  const block = second.block(ENTRIES, 1);
  expect([second === first, block.offset, block.norm()]).toEqual([true, offset, 0]);
  expect(takeWorkspace(ENTRIES) === first).toBe(false);
});
