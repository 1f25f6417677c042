export const MAX_SCRIPT_BYTES = 8 << 20;
export const MAX_CELLS = 20_000;
