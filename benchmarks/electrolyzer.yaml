# Sixteen stacks of about 1 MW for NREL's electrolyzer package, with its default cell.
electrolyzer:
  dt: 15
  supervisor: { n_stacks: 16 }
  controller: { control_type: BaselineDeg }
  stack: { cell_type: PEM, max_current: 2000, temperature: 60, n_cells: 200 }
