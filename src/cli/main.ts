/** Runs `jupyter-bridge` on this process's arguments. */

import { type Command, CommanderError } from 'commander';
import type { Failure } from '../operations/context';
import { errorInfo } from '../protocol';
import { type Outcome, report } from './outcome';
import { createProgram } from './program';

async function main(args: string[]): Promise<void> {
  // Looked for by hand, since a usage error must honour it too.
  const json = args
    .slice(0, args.includes('--') ? args.indexOf('--') : undefined)
    .includes('--json');
  let shown = '';
  const finish = (outcome: Outcome) => report(outcome, json);
  // An editor that was set up for Jupyter Ascending calls this command as it would call Python.
  const asPython = args[0] === '-m';
  const create = asPython
    ? (await import('./ascending/program')).createAscendingProgram
    : createProgram;
  const program = create(finish, text => (shown += text));
  try {
    await program.parseAsync(args.slice(asPython ? 1 : 0), { from: 'user' });
  } catch (error) {
    if (!(error instanceof CommanderError)) {
      report({ data: {}, error: errorInfo(error) }, json);
    } else if (error.code === 'commander.version') {
      report({ data: { version: program.version() }, text: shown }, json);
    } else if (error.exitCode === 0) {
      report({ data: { help: shown }, text: shown }, json);
    } else {
      report({ data: {}, error: usageError(error, program) }, json);
    }
  }
}

function usageError(error: CommanderError, program: Command): Failure {
  const commands = program.commands.map(command => command.name());
  if (error.code === 'commander.help') {
    const hint = `Choose from ${commands.join(', ')}. See \`${program.name()} --help\`.`;
    return { code: 'bad_request', message: 'Name a command.', hint };
  }
  // Commander puts its suggestion on a second line, in brackets.
  const [, cause, suggestion] = /^(?:error: )?(.*?)\.?(?:\n\((Did you mean .*)\))?$/s.exec(
    // A mistyped `--server=URL` is quoted whole.
    error.message.replace(/(token=)[^&'\s]+/g, '$1...')
  )!;
  const command = commands.includes(program.args[0]) ? `${program.args[0]} ` : '';
  return {
    code: 'bad_request',
    message: `${cause[0].toUpperCase()}${cause.slice(1)}.`,
    hint: `${suggestion ? `${suggestion} ` : ''}See \`${program.name()} ${command}--help\`.`
  };
}

void main(process.argv.slice(2));
