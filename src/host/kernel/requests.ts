/** Execute requests: sending them, holding them back, and what the recorder must hear of them. */

import type { Kernel, KernelMessage } from '@jupyterlab/services';
import { kernelError } from '../../notebook/outputs/fold';
import { isRecord } from '../../script';
import type { ServerCalls } from '../rpc/client';

type Request = KernelMessage.IExecuteRequestMsg;

/** In a request's metadata: what `jupyter_bridge/kernel/script.py` is told of it. */
export const REQUEST_KEY = 'jupyter_bridge_request';

/** Private to `@jupyterlab/services`. Test: "no cell runs after one that fails at once". */
interface Internals {
  _sendMessage?(message: KernelMessage.IMessage): void;
}

/** Gives the request's id. It waits for the `Dispatcher`, and how it ends is for the record to say. */
export function send(
  kernel: Kernel.IKernelConnection,
  content: Request['content'],
  cellId?: string
): string {
  const future = kernel.requestExecute(content, true, {
    [REQUEST_KEY]: {},
    ...(cellId && { cellId })
  });
  future.done.catch(() => undefined);
  return future.msg.header.msg_id;
}

/**
 * While `holds`, a cell's request gets its future but goes to `take` instead of the kernel. Gives
 * the way to undo that.
 */
export function holdRequests(
  kernel: Kernel.IKernelConnection,
  holds: () => boolean,
  take: (message: Request, future: Kernel.IShellFuture) => void
): () => void {
  const { sendShellMessage } = kernel;
  kernel.sendShellMessage = (message, ...rest) => {
    const { header, metadata } = message;
    const isCell = typeof metadata.cellId === 'string' && holds();
    const isHeld = header.msg_type === 'execute_request' && (isCell || REQUEST_KEY in metadata);
    if (isHeld) (kernel as Internals)._sendMessage = () => undefined;
    try {
      const future = sendShellMessage.call(kernel, message, ...rest);
      if (isHeld) take(message as unknown as Request, future);
      return future as never;
    } finally {
      delete (kernel as Internals)._sendMessage;
    }
  };
  return () => void (kernel.sendShellMessage = sendShellMessage);
}

export function transmit(kernel: Kernel.IKernelConnection, message: Request): void {
  if (kernel.status !== 'dead') (kernel as Internals)._sendMessage!(message);
}

export function reportReply(server: ServerCalls, reply: KernelMessage.IMessage): Promise<void> {
  const { content } = reply as KernelMessage.IExecuteReplyMsg;
  const { status, execution_count = null } = content;
  const pages = (status === 'ok' ? (content.payload ?? []) : []).flatMap(({ source, data }) =>
    source === 'page' && isRecord(data) ? [data] : []
  );
  return server.call('replied', {
    msg_id: parentId(reply),
    status,
    execution_count,
    error: status === 'error' ? kernelError({ ...content, execution_count: undefined }) : undefined,
    pages: pages.length ? pages : undefined
  });
}

export function parentId(msg: KernelMessage.IMessage): string {
  return (msg.parent_header as Partial<KernelMessage.IHeader>).msg_id ?? '';
}
