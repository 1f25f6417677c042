/** Execute requests that are sent by hand, and what the recorder must hear of any request. */

import type { Kernel, KernelMessage } from '@jupyterlab/services';

import type { ServerCalls } from '../rpc/client';

type Content = KernelMessage.IExecuteRequestMsg['content'];

/** Gives the request's id. How it ends is for the run's record to say. */
export function send(kernel: Kernel.IKernelConnection, content: Content, cellId?: string): string {
  const future = kernel.requestExecute(content, true, cellId === undefined ? {} : { cellId });
  future.done.catch(() => undefined);
  return future.msg.header.msg_id;
}

/** Set Python's `__file__`. Resolves with whether that worked. */
export function setFile(kernel: Kernel.IKernelConnection, file: string): Promise<boolean> {
  // A JSON string is a Python string too.
  const code = `__file__ = ${JSON.stringify(file)}`;
  return kernel.requestExecute({ code, silent: true, stop_on_error: false }).done.then(
    reply => reply.content.status === 'ok',
    () => false
  );
}

/** Safe to run again: it replaces its own transformer. */
const GUARD = `
import os, IPython
shell = IPython.get_ipython()
def skip_cancelled(lines):
    request = (getattr(shell, "parent_header", None) or {}).get("header", {}).get("msg_id")
    return ["\\n"] if request and os.path.isfile(os.path.join(folder, request)) else lines
steps = shell.input_transformers_cleanup
steps[:] = [skip_cancelled] + [s for s in steps if getattr(s, "__name__", "") != "skip_cancelled"]
`;

/**
 * A request cannot be taken out of a kernel's queue. This has IPython read a cell as empty if the
 * server has put a file with its request's id into `folder`.
 */
export function sendGuard(kernel: Kernel.IKernelConnection, folder: string): void {
  const [program, names] = [GUARD, { folder }].map(value => JSON.stringify(value));
  const code = `__import__("builtins").exec(${program}, ${names})`;
  send(kernel, { code, silent: true, stop_on_error: false });
}

export function reportReply(server: ServerCalls, reply: KernelMessage.IMessage): Promise<void> {
  const { status, execution_count = null } = (reply as KernelMessage.IExecuteReplyMsg).content;
  return server.call('replied', { msg_id: parentId(reply), status, execution_count });
}

export function parentId(msg: KernelMessage.IMessage): string {
  return (msg.parent_header as Partial<KernelMessage.IHeader>).msg_id ?? '';
}
