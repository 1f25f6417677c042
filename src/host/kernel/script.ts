/** What a kernel is told before a script's cells, so that they behave as under Python. */

import type { ILanguageInfoMetadata } from '@jupyterlab/nbformat';
import type { Kernel } from '@jupyterlab/services';
import type { Notebook } from '../../notebook/format';
import type { ExecuteRequest, HostMethods } from '../../protocol';
import type { HostedNotebook } from '../notebook';
import type { Located } from '../sync/document';

/** The command that a run comes from, if it does not come from the page. */
export interface Order extends Pick<ExecuteRequest, 'args' | 'set'> {
  readonly located: Located;
}

export class ScriptSetup {
  /** The `__file__` that the kernel has. */
  private fileSet: string | null = null;

  constructor(private readonly owner: HostedNotebook) {}

  /** The kernel may have forgotten what it was told. */
  reset(): void {
    this.fileSet = null;
  }

  /** Call before the cells with these model ids are sent. Code that is no cell has none. */
  prepare(_ids: readonly string[], _order?: Order): void {
    const { scriptFile: file, surface } = this.owner;
    const { kernel } = surface;
    if (!kernel || kernel.status === 'dead' || file === this.fileSet || !file) return;
    this.fileSet = file;
    void setFile(kernel, file).then(done => done || this.reset());
  }
}

/** Call before the `chosen` cells are sent to a throwaway kernel. */
export function prepareIsolated(
  kernel: Kernel.IKernelConnection,
  language: ILanguageInfoMetadata,
  source: Notebook,
  _chosen: readonly number[],
  { file }: Parameters<HostMethods['fresh']>[0]
): void {
  if (file && !source.format.holdsOutputs && language.name === 'python') void setFile(kernel, file);
}

/** Set Python's `__file__`. Resolves with whether that worked. */
function setFile(kernel: Kernel.IKernelConnection, file: string): Promise<boolean> {
  // A JSON string is a Python string too.
  const code = `__file__ = ${JSON.stringify(file)}`;
  return kernel.requestExecute({ code, silent: true, stop_on_error: false }).done.then(
    reply => reply.content.status === 'ok',
    () => false
  );
}
