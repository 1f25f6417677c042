import { kernelCommand } from '../kernel';

export default kernelCommand('restart', 'Restarted');
