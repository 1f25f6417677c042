;;; jupyter-bridge-cells.el --- Cell states, and moving between cells  -*- lexical-binding: t -*-

;; SPDX-License-Identifier: BSD-3-Clause

;;; Commentary:

;; The cells that the language server reports, held as overlays so that they move with the text.

;;; Code:

(require 'seq)

(defcustom jupyter-bridge-show-states t
  "Whether each cell's state shows beside its marker."
  :type 'boolean
  :group 'jupyter-bridge)

(defcustom jupyter-bridge-show-outputs t
  "Whether the last line that a cell printed shows beside it."
  :type 'boolean
  :group 'jupyter-bridge)

(defvar-local jupyter-bridge--status nil "The last status; nil unless this is a notebook.")
(defvar-local jupyter-bridge--overlays nil "One on the first line of each cell, in order.")

(defun jupyter-bridge--on-status (status)
  "Mark the cells of STATUS."
  (mapc #'delete-overlay jupyter-bridge--overlays)
  (setq jupyter-bridge--status status)
  (save-excursion
    (save-restriction
      (widen)
      (remove-overlays nil nil 'jupyter-bridge-output t)
      (goto-char (point-min))
      (let ((line 0))
        (setq jupyter-bridge--overlays
              (mapcar (lambda (cell)
                        (forward-line (- (plist-get cell :start) line))
                        (setq line (plist-get cell :start))
                        (jupyter-bridge--mark cell))
                      (plist-get status :cells))))))
  (force-mode-line-update))

(defun jupyter-bridge--mark (cell)
  "Return an overlay for CELL, which starts at point."
  (let ((overlay (make-overlay (point) (line-end-position) nil t))
        (label (plist-get cell :label))
        (face (cond ((equal (plist-get cell :state) "failed") 'error)
                    ((eq (plist-get cell :stale) t) 'warning)
                    (t 'shadow))))
    (when (and label jupyter-bridge-show-states)
      (overlay-put overlay 'after-string (propertize (concat "  " label) 'face face 'cursor t)))
    (when-let* ((output (and jupyter-bridge-show-outputs (plist-get cell :output)))
                (below (1+ (- (plist-get output :line) (plist-get cell :start))))
                (beside (make-overlay (line-beginning-position below) (line-end-position below) nil t)))
      (overlay-put beside 'jupyter-bridge-output t)
      (overlay-put beside 'after-string
                   (propertize (concat "  → " (plist-get output :text)) 'face 'shadow 'cursor t)))
    overlay))

(defun jupyter-bridge-next-cell (count)
  "Move to the marker that is COUNT ahead, or back if it is negative."
  (interactive "^p")
  (let* ((starts (seq-filter (lambda (start) (> (* count (- start (point))) 0))
                             (mapcar #'overlay-start jupyter-bridge--overlays)))
         (passed (seq-take (if (< count 0) (reverse starts) starts) (abs count))))
    (when passed (goto-char (car (last passed))))))

(defun jupyter-bridge-previous-cell (count)
  "Move to the marker that is COUNT back."
  (interactive "^p")
  (jupyter-bridge-next-cell (- count)))

(defun jupyter-bridge--lighter ()
  "Return the mode line's text, which is empty unless this is a notebook."
  (when jupyter-bridge--status
    (format " Jupyter[%s]" (plist-get jupyter-bridge--status :summary))))

(provide 'jupyter-bridge-cells)
;;; jupyter-bridge-cells.el ends here
