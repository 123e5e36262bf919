#!/bin/sh
# Installs servercan from the unpacked archive that holds this script, or removes it.
# make install and the .deb are made with it too. It is POSIX sh, for boards without bash.
set -eu
umask 022

usage() {
	cat <<'TEXT'
usage: [PREFIX=/usr/local] [SYSCONFDIR=DIR] [DESTDIR=DIR] install.sh [--uninstall]

PREFIX       where programs, completions, systemd units and the manual go
SYSCONFDIR   holds servercan/*.conf: /etc if PREFIX is /usr or /usr/local, or else PREFIX/etc
DESTDIR      a staging folder, put before every path but not written into any file

Settings that exist are never overwritten, and those that were changed are never removed.
TEXT
}

fail() {
	echo "install.sh: $*" >&2
	exit 2
}

here=$(dirname "$0")
prefix=${PREFIX:-/usr/local}
prefix=${prefix%/}
case $prefix in
/usr | /usr/local) sysconfdir=${SYSCONFDIR:-/etc} ;;
*) sysconfdir=${SYSCONFDIR:-$prefix/etc} ;;
esac
for path in "$prefix/" "$sysconfdir"; do
	case $path in
	[!/]* | *[[:space:]\\\|\&\"\'%\$]*) fail "$path goes into systemd units: give an absolute path without spaces or any of \\|&\"'%\$" ;;
	esac
done

root=${DESTDIR:-}$prefix
settings=${DESTDIR:-}$sysconfdir/servercan
manual=$root/share/doc/servercan
units=$root/lib/systemd/system
bash=$root/share/bash-completion/completions
zsh=$root/share/zsh/${ZSH_FOLDER:-site-functions}
fish=$root/share/fish/vendor_completions.d

expand() { sed -e "s|@PREFIX@|$prefix|g" -e "s|@SYSCONFDIR@|$sysconfdir|g" "$1"; }

# put MODE TARGET writes standard input. The rename lets a running program be replaced.
put() {
	mkdir -p "${2%/*}"
	cat >"$2.new" || { rm -f "$2.new" && exit 1; }
	chmod "$1" "$2.new"
	mv -f "$2.new" "$2"
}

install_all() {
	[ -d "$here/bin" ] || fail 'no programs are beside this script; in the source tree, use make install'
	for folder in "$root/bin" "$settings"; do
		{ mkdir -p "$folder" && [ -w "$folder" ]; } || fail "cannot write to $folder: use sudo, or PREFIX=\$HOME/.local"
	done
	for program in mserver nnode; do
		put 755 "$root/bin/$program" <"$here/bin/$program"
		[ -d "$here/completions" ] || continue
		put 644 "$bash/$program" <"$here/completions/$program.bash"
		put 644 "$zsh/_$program" <"$here/completions/$program.zsh"
		put 644 "$fish/$program.fish" <"$here/completions/$program.fish"
	done
	for unit in servercan-master.service servercan-node@.service; do
		expand "$here/systemd/$unit.in" | put 644 "$units/$unit"
	done
	for file in master.conf node.conf; do
		[ -e "$settings/$file" ] || expand "$here/etc/$file.in" | put 644 "$settings/$file"
	done
	rm -rf "$manual"
	put 644 "$manual/systemd/jobs.conf" <"$here/systemd/jobs.conf"
	for item in README.md THIRD-PARTY-LICENSES.txt docs configs examples; do
		[ ! -e "$here/$item" ] || cp -R "$here/$item" "$manual/"
	done
	chmod -R u=rwX,go=rX "$manual"
	echo "Installed mserver and nnode in $root/bin. 'mserver init' writes a starter network file."
}

uninstall_all() {
	[ -e "$root/bin/mserver" ] || echo "install.sh: $root/bin has no mserver; was it installed with another PREFIX?" >&2
	for program in mserver nnode; do
		rm -f "$root/bin/$program" "$bash/$program" "$zsh/_$program" "$fish/$program.fish"
	done
	rm -f "$units/servercan-master.service" "$units/servercan-node@.service"
	rm -rf "$manual"
	for file in master.conf node.conf; do
		if expand "$here/etc/$file.in" | cmp -s - "$settings/$file"; then rm "$settings/$file"; fi
	done
	[ ! -d "$settings" ] || rmdir "$settings" 2>/dev/null || echo "Kept your files in $settings."
}

case $* in
'') install_all ;;
--uninstall) uninstall_all ;;
-h | --help) usage ;;
*) usage >&2 && exit 2 ;;
esac
