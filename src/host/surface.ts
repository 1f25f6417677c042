import type { ISharedNotebook } from '@jupyter/ydoc';
import type { IOutput } from '@jupyterlab/nbformat';
import type { Kernel, KernelMessage } from '@jupyterlab/services';
import type { ErrorInfo } from '../protocol';

/** The outputs and prompt of a code cell. JupyterLab's cell model has this shape. */
export interface CodeCell {
  readonly outputs: {
    readonly length: number;
    add(output: IOutput): void;
    set(index: number, output: IOutput): void;
    clear(wait?: boolean): void;
    fromJSON(outputs: IOutput[]): void;
  };
  executionCount: number | null;
  executionState: 'running' | 'idle';
  trusted: boolean;
}

/** An open notebook as a tab or another kind of host provides it. Cells go by their model ids. */
export interface Surface {
  readonly model: ISharedNotebook;
  /** Another extension keeps this model the same in all tabs and on disk. */
  readonly collaborative: boolean;
  readonly kernel: Kernel.IKernelConnection | null;
  /** Its user has asked for another kernel or a restart, so `kernel` is about to end. */
  readonly isChangingKernel?: boolean;
  /** Whether it shows what the kernel sends for its cells. If not, it has that from the recorder. */
  readonly hearsKernel: boolean;
  codeCell(id: string): CodeCell | undefined;
  /** Make a change that is not the user's. If cells are `rebuilt`, keep the user's place. */
  writing(write: () => void, rebuilt: boolean): void;
  /** Make sure of a connected kernel. `choose` names the kernelspec of a new one, which may `replace` another. */
  startKernel(choose: () => Promise<string>, replace: boolean): Promise<void>;
  restartKernel(): Promise<void>;
  shutdownKernel(): Promise<void>;
  /**
   * Send these cells to the kernel at once, each with `cellId` in its request's metadata. `input`
   * says whether the client would answer `input()`.
   */
  run(ids: readonly string[], input: boolean): void;
  /** Type this into the prompt that the cell shows. False if it shows none. */
  answer(id: string, value: string): boolean;
  /** Show a prompt that was sent to another host, or to this one before a reload. */
  ask(id: string, request: KernelMessage.IInputRequestMsg): void;
  /** Take away the prompt that the cell shows, if any. */
  withdraw(id: string): void;
  /** Stop writing the kernel's messages into this cell. */
  release(id: string): void;
  /** Scroll to a cell, and perhaps make it the active one. */
  reveal(id: string, part: 'source' | 'output', activate: boolean): void;
}

/** What a tab or the headless host does for one of its notebooks. */
export interface NotebookEnvironment {
  /** False for a file on another of JupyterLab's drives, which the server cannot see. */
  readonly onServer: boolean;
  /** It has no user, so it does not hold on to edits that a tab was closed without saving. */
  readonly passive?: boolean;
  storesOutputs(): boolean;
  /** A run has started on a kernel that the surface is not connected to. */
  ranElsewhere(): void;
  /** Outputs have become worth storing. */
  outputsChanged?(): void;
  warn(problem: ErrorInfo): void;
}
