import { balancing, scaleBothSides } from "../../dense/balance.ts";
import { absolute } from "../../dense/entries.ts";
import type { Block } from "../../kernels/block.ts";

/**
 * A change of the states' units by powers of two, x = Dx̃, after which a norm or a multiple of I treats all states
 * alike. Each method returns a new block.
 */
export class StateUnits {
  private readonly left: Block;
  private readonly right: Block;

  /** Balances several state matrices at once, and with them G = BR⁻¹Bᵀ and the cost Q. */
  constructor(dynamics: readonly Block[], G?: Block, Q?: Block) {
    const magnitudes = dynamics.map(absolute).reduce((total, A) => total.add(A));
    [this.left, this.right] = balancing(magnitudes, undefined, G, Q);
  }

  /** D⁻¹AD */
  dynamics(A: Block): Block {
    return scaleBothSides(A.copy(), this.left, this.right);
  }

  /** D⁻¹B */
  input(B: Block): Block {
    return B.copy().scaleRows(this.left);
  }

  /** CD */
  output(C: Block): Block {
    return C.T.copy().scaleRows(this.right).T.copy();
  }

  /** DXD */
  cost(X: Block): Block {
    return scaleBothSides(X.copy(), this.right);
  }

  /** D⁻¹X̃D⁻¹ */
  givenCost(X: Block): Block {
    return scaleBothSides(X.copy(), this.left);
  }

  /** K̃D⁻¹ */
  givenGain(K: Block): Block {
    return this.input(K.T).T.copy();
  }
}
