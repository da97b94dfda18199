/* What must be C: registration, and the calls to R that can end in a jump.
 *
 * R leaves a computation by longjmp: after an error or an interrupt, and on its way to an
 * exiting handler or a restart. A jump over Rust frames would skip their destructors and
 * abandon their threads. So each function here stops the jump, keeps it and returns NULL;
 * once Rust has returned, R takes it up again through `resume_jump`.
 */

#define R_NO_REMAP
#include <setjmp.h>

#include <Rinternals.h>
#include <R_ext/Rdynload.h>
#include <R_ext/Utils.h>

void R_init_robwald_extendr(void *dll);
void register_extendr_panic_hook(void);

static SEXP kept_jump;

static void stop_jump(void *here, Rboolean jumping) {
    if (jumping) longjmp(*(jmp_buf *) here, 1);
}

static SEXP without_jump(SEXP (*body)(void *), void *data) {
    jmp_buf here;
    if (setjmp(here)) return NULL;
    SEXP value = R_UnwindProtect(body, data, stop_jump, &here, kept_jump);
    /* R leaves the value here, where it would outlive its use. */
    SETCAR(kept_jump, R_NilValue);
    return value;
}

static SEXP resume_jump(SEXP arguments) {
    (void) arguments;
    R_ContinueUnwind(kept_jump);
    return R_NilValue;
}

static SEXP poll_events(void *unused) {
    (void) unused;
    R_CheckUserInterrupt();
    return R_NilValue;
}

SEXP robwald_poll(void) {
    return without_jump(poll_events, NULL);
}

static SEXP evaluate(void *call) {
    return Rf_eval((SEXP) call, R_BaseEnv);
}

SEXP robwald_evaluate(SEXP call) {
    return without_jump(evaluate, call);
}

struct shape {
    SEXPTYPE type;
    R_xlen_t length;
};

static SEXP allocate(void *data) {
    const struct shape *shape = data;
    return Rf_allocVector(shape->type, shape->length);
}

SEXP robwald_allocate(int integer, size_t length) {
    struct shape shape = {integer ? INTSXP : REALSXP, (R_xlen_t) length};
    return without_jump(allocate, &shape);
}

void R_init_robwald(DllInfo *dll) {
    /* extendr fills the table of .Call, so this routine goes into that of .External. */
    static const R_ExternalMethodDef externals[] = {
        {"resume_jump", (DL_FUNC) &resume_jump, 0},
        {NULL, NULL, 0}
    };
    kept_jump = R_MakeUnwindCont();
    R_PreserveObject(kept_jump);
    R_registerRoutines(dll, NULL, NULL, NULL, externals);
    register_extendr_panic_hook();
    R_init_robwald_extendr(dll);
}
