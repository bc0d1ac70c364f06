// The shell scripts that run git in a clone. They run only inside the sandbox, and start at the clone's top.

/** The program's hooks do not run for Cordon's sake. Its filters do, since they decide what a commit holds. */
const COMMON = String.raw`
git() { command git -c core.hooksPath=/dev/null -c core.fsmonitor= -c core.quotePath=false "$@"; }
own() { git --git-dir=.git --work-tree=. "$@"; }
unfinished() {
  for pair in "rebase-merge rebase" "rebase-apply rebase" "MERGE_HEAD merge" "CHERRY_PICK_HEAD cherry-pick" \
    "REVERT_HEAD revert" "BISECT_START bisect"; do
    set -- $pair
    if [ -e "$dir/$1" ]; then echo "$2"; return; fi
  done
}
if [ -d .git ]; then dir=$PWD/.git; else dir=$(own rev-parse --absolute-git-dir); fi
`;

/**
 * Brings the project's news into the clone, and then becomes the program. If the user has merged the commit that was
 * made of uncommitted work, HEAD moves on to it, so that the program can merge the project in turn.
 */
export const START = String.raw`(
${COMMON}
mirror=$1 carried=$2 head=$3 merged=$4 skipped=$5 new=$6
{ [ "$(own config remote.project.url)" = "$mirror" ] || own config remote.project.url "$mirror"; } &
[ -n "$new" ] || own fetch --quiet --prune --update-shallow --no-auto-gc --no-recurse-submodules \
  --no-write-fetch-head "$mirror" '+refs/heads/*:refs/remotes/project/*' $skipped
if [ -n "$merged" ] && [ "$(own rev-parse HEAD)" = "$head" ] && [ -z "$(unfinished)" ] &&
  own cat-file -e "$merged" 2>/dev/null && { own diff --cached --quiet || own diff --quiet; }; then
  own reset --quiet "$merged" --
fi
[ -z "$carried" ] || (cd "$carried" && find . -type f | cut -c3-) | while read -r file; do
  [ -z "$(own ls-files -- "$file")" ] || continue
  own check-ignore --quiet -- "$file" || printf '\n/%s\n' "$file" >>"$dir/info/exclude"
  mkdir -p "./$(dirname "./$file")" && rm -f "./$file" && cp "$carried/$file" "./$file"
done
wait
# Git keeps rereading the files that are from the same second as the index. None of a new clone's can have changed.
[ -z "$new" ] || touch "$dir/index"
) </dev/null >&2
{ [ -d "$7" ] || mkdir -p "$7"; } && cd "$7" && shift 7 && exec "$@"`;

/**
 * Prints a header, an empty line, and a pack of the objects that the mirror lacks. It leaves the clone's HEAD, index
 * and files as they are, so it is safe while the program runs. Its long steps print to stderr, as a sign of life.
 */
export const SNAPSHOT = String.raw`[ -n "$TMPDIR" ] || TMPDIR=/tmp
set -eu
exec 3>&1 >&2
mirror=$1 borrowed=$2 index=$TMPDIR/index
export GIT_NO_REPLACE_OBJECTS=1 GIT_OPTIONAL_LOCKS=0
${COMMON}
say() { printf '%s\n' "$*" >&3; }
known() { git --git-dir="$mirror" rev-list --no-walk "$@" | sed 's/^/^/'; }
borrowing() (export GIT_ALTERNATE_OBJECT_DIRECTORIES="$borrowed"; own "$@")
staging() (export GIT_INDEX_FILE="$index"; own -c core.splitIndex=false -c core.safecrlf=false "$@")
changed() { [ -n "$(git -C "$1" status --porcelain -unormal || echo unknown)" ]; }

# In the midst of a rebase or a bisection, HEAD lacks commits that the branch still has.
step=$(unfinished) name=$(own symbolic-ref --quiet HEAD || :) from=HEAD
for folder in "$dir/rebase-merge" "$dir/rebase-apply"; do
  if [ -f "$folder/orig-head" ]; then from=$(cat "$folder/orig-head") name=$(cat "$folder/head-name"); fi
done
if [ "$step" = bisect ]; then from=$(cat "$dir/BISECT_START") name=refs/heads/$from; fi
head=$(own rev-parse --verify --quiet "$from^{commit}") || { echo "HEAD names no commit"; exit 1; }

# These go on beside the reading of the files.
known --all >"$TMPDIR/known" &
{
  if own rev-parse --quiet --verify refs/stash >/dev/null; then echo "left stash"; fi
  if [ -d "$dir/lfs" ] && [ -n "$(find "$dir/lfs/objects" -type f | head -n 1)" ]; then echo "left lfs"; fi
  {
    known --branches --tags | borrowing log --no-show-signature --format='left ref %S' --stdin \
      --exclude='refs/remotes/*' --exclude=refs/stash --all --not "$head" --remotes=origin -- || echo "left broken"
  } | sort -u | sed '/^left ref HEAD$/d'
  [ ! -d "$dir/worktrees" ] || own worktree list --porcelain | sed -n '1d; s/^worktree //p' | while read -r path; do
    if [ -d "$path" ] && changed "$path"; then printf 'left worktree %s\n' "$path"; fi
  done
} >"$TMPDIR/left" &

# The copy keeps its time, by which git knows the files that it must read again.
if [ -f "$dir/index" ]; then cp -p "$dir/index" "$index"; else staging read-tree "$head"; fi
if [ -z "$step" ] && [ -n "$(staging ls-files --unmerged | head -n 1)" ]; then step=merge; fi
[ -n "$step" ] || staging add --all --verbose --ignore-errors || { [ $? = 1 ] && say "left unreadable"; }
{
  staging ls-files --stage -v >"$TMPDIR/listed"
  sed -n 's/^. 160000 [^	]*	//p' "$TMPDIR/listed" | while read -r path; do
    if [ -e "$path/.git" ] && { changed "$path" || [ -n "$(git -C "$path" rev-list -1 --all --not --remotes)" ]; }; then
      printf 'left repository %s\n' "$path"
    fi
  done
  # Git adds no change to a file that is marked --assume-unchanged (a lower-case tag) or --skip-worktree (S).
  sed -n 's/^[a-zS] 100[0-7]* \([^ ]*\) 0	/\1 /p' "$TMPDIR/listed" | while read -r id path; do
    [ ! -f "$path" ] || printf '%s %s\n' "$id" "$path"
  done >"$TMPDIR/marked"
  [ ! -s "$TMPDIR/marked" ] || cut -d' ' -f2- "$TMPDIR/marked" | own hash-object --stdin-paths |
    paste -d' ' - "$TMPDIR/marked" | sed '/^\([^ ]*\) \1 /d; s/^[^ ]* [^ ]*/left marked/'
} >"$TMPDIR/unadded" &
files=$head
[ -n "$step" ] || files=$(export GIT_AUTHOR_NAME=x GIT_AUTHOR_EMAIL=x GIT_COMMITTER_NAME=x GIT_COMMITTER_EMAIL=x
  own commit-tree --no-gpg-sign -m files -p "$head" "$(staging write-tree)")

wait
say "head $head"; say "name $name"; say "files $files"; say "step $step"
cut -c-200 "$TMPDIR/left" "$TMPDIR/unadded" | head -n 20 >&3
say
echo "$files" >>"$TMPDIR/known"
borrowing pack-objects --all-progress --revs --stdout --delta-base-offset <"$TMPDIR/known" >&3`;
