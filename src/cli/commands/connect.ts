import { supervise } from '../../client/ssh/supervisor';
import { connectFolder, type ConnectOptions, disconnectFolder } from '../../operations/connect';
import { describeConnection, describeEnding } from '../../operations/servers';
import type { Outcome } from '../outcome';
import { askSecret } from '../secrets';
import { note, write } from '../terminal';

export default async function connect(
  url: string | undefined,
  options: ConnectOptions & { supervise?: boolean }
): Promise<Outcome> {
  if (options.supervise) return supervise();
  const terminal = {
    askSecret,
    onSshText: (text: string) => write('stderr', text),
    onWarning: note
  };
  const { connection, started, ending } = await connectFolder(url, { ...options, ...terminal });
  const lines = [
    ...(ending ? [describeEnding(ending)] : []),
    ...(started ? [`Started JupyterLab on ${connection.ssh?.host}.`] : []),
    `Connected ${describeConnection(connection)}`
  ];
  return { data: { ...connection, started }, text: lines.join('\n') };
}

export async function disconnect(): Promise<Outcome> {
  const data = await disconnectFolder();
  if (data.folder === null) return { data, text: 'This folder is not connected.' };
  return {
    data,
    text: `Disconnected ${data.folder}.\n${data.server ? describeEnding(data.server) : ''}`
  };
}
