/** Execute requests that are sent by hand, and what the recorder must hear of any request. */

import type { Kernel, KernelMessage } from '@jupyterlab/services';
import guard from '../../../jupyter_bridge/kernel/guard.py';
import { pythonCall } from '../../protocol/python';
import type { ServerCalls } from '../rpc/client';

type Content = KernelMessage.IExecuteRequestMsg['content'];

/** Gives the request's id. How it ends is for the run's record to say. */
export function send(kernel: Kernel.IKernelConnection, content: Content, cellId?: string): string {
  const future = kernel.requestExecute(content, true, cellId === undefined ? {} : { cellId });
  future.done.catch(() => undefined);
  return future.msg.header.msg_id;
}

/**
 * A request cannot be taken out of a kernel's queue. This has IPython read a cell as empty if the
 * server has put a file with its request's id into `folder`.
 */
export function sendGuard(kernel: Kernel.IKernelConnection, folder: string): void {
  send(kernel, { code: pythonCall(guard, folder), silent: true, stop_on_error: false });
}

export function reportReply(server: ServerCalls, reply: KernelMessage.IMessage): Promise<void> {
  const { status, execution_count = null } = (reply as KernelMessage.IExecuteReplyMsg).content;
  return server.call('replied', { msg_id: parentId(reply), status, execution_count });
}

export function parentId(msg: KernelMessage.IMessage): string {
  return (msg.parent_header as Partial<KernelMessage.IHeader>).msg_id ?? '';
}
