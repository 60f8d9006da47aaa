//! What `loopbound cc` finds at the link step.

use super::*;

const ACROSS: &str = "each.c:4:5: warning: each";

fn compiled() -> Project {
    let main = format!("{CALLER}int main(void) {{ return 0; }}\n");
    let project = Project::new(&[("each.c", &main), ("lib/work.c", LINEAR)]);
    assert_eq!(project.succeed("loopbound cc gcc -fPIC -c each.c").errors, "");
    assert_eq!(project.succeed("loopbound cc gcc -fPIC -c lib/work.c -o lib/work.o").errors, "");
    project
}

#[test]
fn every_kind_of_library_is_followed() {
    let project = compiled();
    project.succeed("ar rcs lib/libfat.a lib/work.o");
    project.succeed("ar rcsT lib/libthin.a lib/work.o");
    project.succeed("loopbound cc gcc -r lib/work.o -o lib/joined.o");
    project.succeed("loopbound cc gcc -shared lib/work.o -Wl,-soname,libown.so.1 -o lib/libown.so.1");
    project.link("lib/libown.so", "libown.so.1");
    project.succeed("loopbound cc gcc -shared -fPIC lib/work.c -o lib/libdirect.so");
    let inputs = "-Llib -l:libfat.a|-Wl,-(,lib/libthin.a,-)|lib/joined.o|-L lib -lown|-Xlinker lib/libdirect.so";
    for input in inputs.split('|') {
        let errors = project.succeed(&format!("loopbound cc gcc each.o {input}")).errors;
        assert!(errors.starts_with(ACROSS), "{input}: {errors}");
    }
}

#[test]
fn libtools_archive_speaks_for_a_library_that_was_linked_unseen() {
    let project = compiled();
    project.succeed("mkdir .libs");
    project.succeed("gcc -shared lib/work.o -o .libs/libown.so.1.0.0");
    project.succeed("ar rcs .libs/libown.a lib/work.o");
    assert!(project.succeed("loopbound cc gcc each.o .libs/libown.so.1.0.0").errors.starts_with(ACROSS));
}

#[test]
fn what_a_library_has_shown_is_not_shown_again() {
    let project = compiled();
    assert!(project.succeed("loopbound cc gcc -shared each.o lib/work.o -o liball.so").errors.starts_with(ACROSS));
    assert_eq!(project.succeed("loopbound cc gcc -L. -lall").errors, "");
}
