/** A real Slurm of one node, with a configuration, a key and ports of its own. It takes root. */

import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import * as fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { reservePort } from './ports';
import { until } from './sandbox';

export class Slurm {
  folder = fs.mkdtempSync(path.join(os.tmpdir(), 'bridge-slurm-'));
  env = { SLURM_CONF: path.join(this.folder, 'slurm.conf') };
  private daemons: any[] = [];

  command(name, ...args) {
    const env = { ...process.env, ...this.env };
    return `${execFileSync(name, args, { env, stdio: 'pipe' })}`.trim();
  }

  async start() {
    const file = name => path.join(this.folder, name);
    const host = os.hostname().split('.')[0];
    fs.chmodSync(this.folder, 0o755);
    fs.writeFileSync(file('key'), randomBytes(64), { mode: 0o600 });
    fs.writeFileSync(
      this.env.SLURM_CONF,
      `ClusterName=test
SlurmctldHost=${host}(127.0.0.1)
SlurmctldPort=${await reservePort()}
SlurmdPort=${await reservePort()}
SlurmUser=root
AuthInfo=socket=${file('socket')}
StateSaveLocation=${file('state')}
SlurmdSpoolDir=${file('spool')}
SlurmctldPidFile=${file('ctld.pid')}
SlurmdPidFile=${file('d.pid')}
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
KillWait=5
NodeName=${host} NodeAddr=127.0.0.1 CPUs=2
PartitionName=main Nodes=${host} Default=YES
`
    );
    const daemon = (name, ...args) => {
      const env = { ...process.env, ...this.env };
      this.daemons.push(spawn(`/usr/sbin/${name}`, args, { env, stdio: 'ignore' }));
    };
    const files = ['socket', 'pid-file', 'seed-file'].map(name => `--${name}=${file(name)}`);
    daemon('munged', '-F', '-f', `--key-file=${file('key')}`, ...files);
    await until(() => fs.existsSync(file('socket')));
    daemon('slurmctld', '-D');
    daemon('slurmd', '-D');
    await until(() => this.command('sinfo', '-ho', '%t') === 'idle');
  }

  async dispose() {
    this.command('scancel', '--user=root');
    await until(() => !this.command('squeue', '-h'));
    for (const daemon of this.daemons.reverse()) {
      daemon.kill();
      await once(daemon, 'exit');
    }
    fs.rmSync(this.folder, { recursive: true, force: true });
  }
}
