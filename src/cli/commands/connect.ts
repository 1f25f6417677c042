import { placeOf } from '../../client/connections/store';
import { supervise } from '../../client/ssh/supervisor';
import { connectFolder, type ConnectOptions, disconnectFolder } from '../../operations/connect';
import { describeConnection, describeEnding, describeJob } from '../../operations/servers';
import type { Outcome } from '../outcome';
import { askSecret, confirm } from '../secrets';
import { note, write } from '../terminal';

export default async function connect(
  url: string | undefined,
  options: ConnectOptions & { supervise?: boolean }
): Promise<Outcome> {
  if (options.supervise) return supervise();
  const terminal = {
    askSecret,
    offerInstall: (reason: string) =>
      confirm(`${reason}\nInstall Jupyter Bridge there, in an environment of its own?`),
    onSshText: (text: string) => write('stderr', text),
    onWarning: note
  };
  const { connection, started, ending, job } = await connectFolder(url, {
    ...options,
    ...terminal
  });
  const lines = [
    ...(ending ? [describeEnding(ending)] : []),
    ...(started ? [`Started JupyterLab on ${placeOf(connection.ssh!)}.`] : []),
    ...(job ? [`It runs as ${describeJob(job)}.`] : []),
    `Connected ${describeConnection(connection)}`
  ];
  return { data: { ...connection, started, job }, text: lines.join('\n') };
}

export async function disconnect({ stop = false }): Promise<Outcome> {
  const data = await disconnectFolder(stop);
  if (data.folder === null) return { data, text: 'This folder is not connected.' };
  return {
    data,
    text: `Disconnected ${data.folder}.\n${data.server ? describeEnding(data.server) : ''}`
  };
}
