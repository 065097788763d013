import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import org.apache.jena.rdfpatch.RDFPatchOps;
import org.apache.jena.rdfpatch.text.RDFChangesWriterText;
import org.apache.jena.riot.Lang;
import org.apache.jena.riot.RDFDataMgr;
import org.apache.jena.sparql.core.DatasetGraph;
import org.apache.jena.sparql.core.DatasetGraphFactory;
import org.apache.jena.system.Txn;
import org.apache.jena.update.UpdateAction;

/**
 * Keeps a dataset and a copy of its first version, with the same blank nodes.
 *
 * Writes v1.nq of start.trig, change.rdfp of update.ru, and v2.nq. Then it waits for a line of
 * input, applies answer.rdfp to the copy, and prints whether that now equals the second version.
 */
public class JenaPatches {
    static void dump(DatasetGraph dataset, String file) throws Exception {
        try (OutputStream out = Files.newOutputStream(Path.of(file))) {
            RDFDataMgr.write(out, dataset, Lang.NQUADS);
        }
    }

    public static void main(String[] arguments) throws Exception {
        DatasetGraph dataset = RDFDataMgr.loadDatasetGraph("start.trig");
        DatasetGraph copy = DatasetGraphFactory.createTxnMem();
        copy.addAll(dataset);
        dump(dataset, "v1.nq");
        try (OutputStream out = Files.newOutputStream(Path.of("change.rdfp"));
                RDFChangesWriterText writer = RDFPatchOps.textWriter(out)) {
            DatasetGraph logged = RDFPatchOps.changes(dataset, writer);
            Txn.executeWrite(logged, () -> UpdateAction.readExecute("update.ru", logged));
        }
        dump(dataset, "v2.nq");
        System.out.println("written");
        System.in.read();
        RDFPatchOps.applyChange(copy, RDFPatchOps.read("answer.rdfp"));
        System.out.println(copy.getDefaultGraph().isIsomorphicWith(dataset.getDefaultGraph()));
    }
}
