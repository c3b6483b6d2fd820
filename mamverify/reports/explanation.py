from mamverify.reports.page import explanation_page as explanation_page
