;;; jupyter-bridge-text.el --- A buffer in LSP's terms  -*- lexical-binding: t -*-

;; SPDX-License-Identifier: BSD-3-Clause

;;; Commentary:

;; Between files and points, and LSP's URIs and positions.

;;; Code:

(require 'cl-lib)
(require 'url-util)

(defun jupyter-bridge--file-uri ()
  "Return the URI of the buffer's file; nil if it has none on this machine."
  (when (and buffer-file-name (not (file-remote-p buffer-file-name)))
    (concat "file:///"
            (mapconcat #'url-hexify-string (split-string buffer-file-name "/" t) "/"))))

(defun jupyter-bridge--file-name (uri)
  "Return the file that URI names."
  (let* ((path (substring uri (length (if (string-prefix-p "file:///" uri) "file://" "file:"))))
         (name (decode-coding-string (url-unhex-string path) 'utf-8)))
    (if (string-match-p "\\`/[A-Za-z]:" name) (substring name 1) name)))

(defun jupyter-bridge--text ()
  "Return the whole text."
  (save-restriction (widen) (buffer-substring-no-properties (point-min) (point-max))))

(defun jupyter-bridge--units (character)
  "Return the length of CHARACTER in UTF-16 units, which is what LSP counts."
  (if (> character #xffff) 2 1))

(defun jupyter-bridge--position (point)
  "Return POINT as an LSP position."
  (save-excursion
    (save-restriction
      (widen)
      (goto-char point)
      (let ((before (buffer-substring (line-beginning-position) point)))
        (list :line (1- (line-number-at-pos))
              :character (apply #'+ (mapcar #'jupyter-bridge--units before)))))))

(defun jupyter-bridge--point (position)
  "Return the LSP POSITION as a point."
  (save-excursion
    (save-restriction
      (widen)
      (goto-char (point-min))
      (forward-line (plist-get position :line))
      (let ((units (plist-get position :character)))
        (while (and (> units 0) (not (eolp)))
          (cl-decf units (jupyter-bridge--units (char-after)))
          (forward-char)))
      (point))))

(provide 'jupyter-bridge-text)
;;; jupyter-bridge-text.el ends here
