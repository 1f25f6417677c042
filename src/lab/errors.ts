import { errorInfo } from '../protocol';

/** The cause and the fix in one text, for JupyterLab's dialogs and notifications. */
export function explain(error: unknown): string {
  const { code, message, hint } = errorInfo(error);
  return code === 'internal' ? message : `${message} ${hint}`;
}
