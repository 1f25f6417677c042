/** Execute requests that are sent by hand, and what the recorder must hear of any request. */

import type { Kernel, KernelMessage } from '@jupyterlab/services';

import type { Server } from './link';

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

/**
 * A request cannot be taken out of a kernel's queue, but an error drops those behind it. This one
 * is such an error if the server has made the file `flag` by the time that its turn comes.
 */
export function sendGuard(kernel: Kernel.IKernelConnection, flag: string): void {
  const code = `if __import__("os").path.exists(${JSON.stringify(flag)}): raise KeyboardInterrupt`;
  send(kernel, { code, store_history: false, stop_on_error: true });
}

export function reportReply(server: Server, reply: KernelMessage.IMessage): Promise<void> {
  const { status, execution_count = null } = (reply as KernelMessage.IExecuteReplyMsg).content;
  return server.call('replied', { msg_id: parentId(reply), status, execution_count });
}

export function parentId(msg: KernelMessage.IMessage): string {
  return (msg.parent_header as Partial<KernelMessage.IHeader>).msg_id ?? '';
}
