/** What is known of the functions and methods of Python and its common libraries, by name alone. */

import { words } from '../script';

/** Methods that change their object. */
export const CHANGERS = words(`append appendleft extend extendleft insert pop popleft popitem remove
  clear sort reverse rotate add discard update setdefault subtract move_to_end difference_update
  intersection_update symmetric_difference_update put fill resize fit partial_fit fit_transform
  fit_predict train eval step zero_grad backward compile load_state_dict read readline readlines
  seek write writelines close send add_node add_edge add_nodes_from add_edges_from use set_option
  set_theme set_style __setitem__ __delitem__ __next__`);

/** Of those, the ones that a module's function of the same name does not do to the module. */
export const MODULE_CHANGERS = words('use set_option set_theme set_style');

/** Methods that only look at their object, even where their result is not used. */
export const READERS = words(`head tail describe info sample shape count index keys values items get
  copy mean median sum min max std var corr cov unique nunique value_counts groupby agg aggregate
  pivot pivot_table merge join query filter isna isnull notna notnull any all sort_values
  sort_index dropna fillna drop rename reset_index set_index astype apply map round plot hist
  boxplot scatter bar line show display summary score predict predict_proba transform format split
  strip upper lower replace startswith endswith tolist reshape most_common savefig save`);

/** Functions that change their first argument. */
export const ARGUMENT_CHANGERS = words(`next setattr delattr shuffle heappush heappop heapify
  heapreplace heappushpop insort insort_left insort_right fill_diagonal copyto`);

/** Functions and methods whose result leads to the very objects that they were given. */
export const SHARERS = words(`iter next enumerate zip reversed sorted list tuple dict getattr items
  values get setdefault pop reshape ravel view transpose asarray partial fit`);

/** Names through which code reaches variables that it does not spell out. */
export const DOUBTS = new Map<string, 'reads' | 'all'>([
  ['eval', 'reads'],
  ['locals', 'reads'],
  ['exec', 'all'],
  ['globals', 'all'],
  ['get_ipython', 'all']
]);
