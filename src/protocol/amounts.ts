/** Times and sizes, as every part of the product words them. */

/** Between two ISO 8601 times, as a cell has them once it has run. */
export function secondsTaken(times: { started?: string; ended?: string }): number | undefined {
  const { started, ended } = times;
  return started && ended ? Math.max(0, Date.parse(ended) - Date.parse(started)) / 1000 : undefined;
}

/** A length of time, as short as it can be said. */
export function duration(seconds: number): string {
  if (seconds < 0.9995) return `${Math.max(1, Math.round(seconds * 1000))} ms`;
  if (seconds < 59.95) return `${seconds.toFixed(1)} s`;
  const minutes = Math.floor(Math.round(seconds) / 60);
  return minutes < 60
    ? `${minutes} min ${Math.round(seconds) % 60} s`
    : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** To three digits. */
export function sizeText(bytes: number): string {
  const rounded = Number(bytes.toPrecision(3));
  const power = Math.min(4, Math.floor(Math.log10(Math.max(rounded, 1)) / 3));
  return `${rounded / 1000 ** power} ${['B', 'kB', 'MB', 'GB', 'TB'][power]}`;
}
